// What may stand beside the name in a row of a list, and how to take it off either end of the row.

export type Kind = 'time' | 'number' | 'digest' | 'algorithm' | 'label' | 'mark'
export type Side = 'before' | 'after'

const DATE = String.raw`(?:\d{4}[-:/.]\d\d[-:/.]\d\d|\d\d?[-/.]\d\d?[-/.]\d{4})`
const CLOCK = String.raw`\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)?(?: ?(?:[AP]M|Z|UTC|[+-]\d\d:?\d\d))?`
const MONTH = '(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)'
const ALGORITHM = String.raw`(?:md[245]|sha-?\d[\d-]{0,5}|blake[23][\w-]{0,5}|crc32c?|xxh\d+)`

export const BASE64 = String.raw`(?:[a-z\d+/]{22}==|[a-z\d+/]{27}=|[a-z\d+/]{43}=|[a-z\d+/]{86}==)`
export const BASE32 = '(?:[a-z2-7]{39}|[a-z2-7]{32})'

/** Where a column could be of several kinds, the first is taken. */
const PATTERNS: Readonly<Record<Kind, string>> = {
  time: [
    `${DATE}[T:_+ ]{1,2}${CLOCK}`,
    `${CLOCK} ${DATE}`,
    DATE,
    String.raw`${MONTH} +\d\d? +(?:${CLOCK}(?: \d{4})?|\d{4})`,
    // Seconds since 1970. A size that looks like them is only left out.
    String.raw`1\d{9}(?:\.\d+)?`
  ].join('|'),
  label: String.raw`\[[\w -]{1,20}\]|[-l][-rwxst]{9}|0[0-7]{3}|\d+(?:\.\d+)? ?(?:[KMGT]i?B?|bytes)|\([\d.,]+ ?(?:[KMGT]i?B|bytes)\)`,
  number: String.raw`0|[1-9]\d{0,14}|\d{1,3}(?:,\d{3})+`,
  digest: `(?:${ALGORITHM}:)?[0-9a-f]{8,}|${BASE64}|${BASE32}`,
  algorithm: ALGORITHM,
  mark: '[-=]>|[-=|:]'
}

export const KINDS = Object.keys(PATTERNS) as Kind[]

const matchers = (around: (pattern: string) => string): Record<Kind, RegExp> =>
  Object.fromEntries(
    KINDS.map((kind) => [kind, new RegExp(around(PATTERNS[kind]), 'iy')])
  ) as Record<Kind, RegExp>

const MATCHERS = {
  before: matchers((pattern) => String.raw`([ \t]*)(${pattern})(?=([ \t]+)\S)`),
  after: matchers((pattern) => String.raw`(?<=\S([ \t]+)(${pattern}))`)
}

export interface Cell {
  readonly value: string
  /** The blanks between it and the name, and those on its other side. */
  readonly inner: string
  readonly outer: string
  /** The row without it. */
  readonly rest: string
}

/** Takes a cell of this kind off one side of `text`, if there is one and something is left. */
export function takeCell(text: string, side: Side, kind: Kind): Cell | undefined {
  const matcher = MATCHERS[side][kind]
  if (side === 'before') {
    matcher.lastIndex = 0
    const [whole, outer, value, inner] = matcher.exec(text) ?? []
    if (!value) return undefined
    return { value, inner: inner!, outer: outer!, rest: text.slice(whole!.length) }
  }
  const end = text.trimEnd().length
  matcher.lastIndex = end
  const [, inner, value] = matcher.exec(text) ?? []
  if (!value) return undefined
  const rest = text.slice(0, end - value.length - inner!.length)
  return { value, inner: inner!, outer: text.slice(end), rest }
}
