import { escapeHtml } from '../../util/text.js'

/** Markup. Whatever else goes into a page is text. */
export class Html {
  constructor(readonly markup: string) {}
}

type Value = Html | string | false | undefined | readonly Value[]

function toMarkup(value: Value): string {
  if (value instanceof Html) return value.markup
  if (typeof value === 'string') return escapeHtml(value)
  return value ? value.map(toMarkup).join('') : ''
}

/** A template whose values are escaped, unless they are markup. Prettier would reflow one named `html`. */
export function markup(parts: TemplateStringsArray, ...values: Value[]): Html {
  return new Html(parts.reduce((all, part, at) => all + toMarkup(values[at - 1]) + part))
}
