import { isNulEnded } from './lines.js'
import { rootElement } from './xml.js'

export type Syntax = 'binary' | 'xml' | 'json' | 'text'

/** Documents that may hold no NUL: PDF, PostScript, RTF, zip and torrents. */
const MAGIC = /^(%PDF-|%!PS|\{\\rtf|PK\p{Cc}{2}|d\d{1,2}:[a-z])/u
const CONTROLS = /(?![\t\n\r\x7f-\x9f])\p{Cc}/gu
// A list may start with a name such as `[2019] Live.mkv`, so a bracket alone does not make JSON.
const JSON_START = /^\s*(\{\s*["}]|\[[\s[]*([{"]|[\w.-]+\s*,\s*[\d"[{])|[[{][ \t]*[\r\n]|\[\]\s*$)/
/** Markup that something was put in front of, or whose start was cut off. */
const MARKUP_LINE = /^[ \t]*(<\?xml|<!DOCTYPE|<\/[\w:.-]+>[ \t]*$)/im

/** What kind of file starts with `head`. */
export function syntaxOf(head: string): Syntax {
  if (isBinary(head)) return 'binary'
  if (rootElement(head)) return 'xml'
  if (JSON_START.test(head)) return 'json'
  return /^\s*<[?!]/.test(head) || MARKUP_LINE.test(head) ? 'xml' : 'text'
}

function isBinary(head: string): boolean {
  if (head.includes('\0')) return !isNulEnded(head)
  return MAGIC.test(head) || (head.match(CONTROLS)?.length ?? 0) > 8 + head.length / 20
}
