import { escapeHtml, printable } from '../util/text.js'

/** Markup. Whatever else goes into a page is text. */
export class Html {
  constructor(readonly markup: string) {}
}

type Value = Html | string | false | undefined | readonly Value[]

function toMarkup(value: Value): string {
  if (value instanceof Html) return value.markup
  if (typeof value === 'string') return escapeHtml(printable(value))
  return value ? value.map(toMarkup).join('') : ''
}

/**
 * A template for every page and report. Unless they are markup, its values are escaped, and so are
 * their control characters. Prettier would reflow one named `html`.
 */
export function markup(parts: TemplateStringsArray, ...values: Value[]): Html {
  return new Html(parts.reduce((all, part, at) => all + toMarkup(values[at - 1]) + part))
}

/** A name in a right-to-left script would otherwise reorder what is around it. */
export const shownName = (name: string): Html => markup`<bdi>${name}</bdi>`

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`

/** Such as "a, b or c". */
export const anyOf = (words: readonly string[]): string =>
  words.length > 1 ? `${words.slice(0, -1).join(', ')} or ${words.at(-1)}` : words.join()
