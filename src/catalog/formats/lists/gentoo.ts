// A Gentoo Manifest (GLEP 44 and 74): a type, a name, a size, and pairs of algorithm and digest.
import type { Format } from '../../format.js'
import { labelledRow, quote, type CatalogRow } from '../../rows.js'
import { parseLines } from '../../text/lines.js'

const FILE_TYPE = /^(DIST|EBUILD|AUX|MISC|DATA|MANIFEST)$/
const OTHER_LINE = /^\s*(#|$|TIMESTAMP |IGNORE )/

export const gentoo: Format = {
  name: 'gentoo',
  syntax: ['text'],
  namesAreBytes: true,

  detect({ headLines }) {
    const lines = headLines.filter((line) => !OTHER_LINE.test(line))
    const entries = lines.filter(
      (line) => FILE_TYPE.test(line.split(' ', 1)[0]!) && /^\w+ \S+ \d+ \w+ \w/.test(line)
    )
    return entries.length > 0 && entries.length >= lines.length / 2
  },

  read: (reading) =>
    parseLines(reading, {
      line(text, line, rows) {
        if (!OTHER_LINE.test(text)) rows.push(entryRow(text, line))
      }
    })
}

function entryRow(text: string, line: number): CatalogRow {
  const [type, name = '', size, ...rest] = text.trim().split(/[ \t]+/)
  if (!FILE_TYPE.test(type!) || rest.length === 0 || rest.length % 2 !== 0)
    return { path: '', line, malformed: `${quote(text)} is not a whole Manifest entry` }
  const digests = rest.flatMap((word, at) => (at % 2 ? [] : [[word, rest[at + 1]] as const]))
  return labelledRow((type === 'AUX' ? 'files/' : '') + unescape(name), size, digests, line)
}

function unescape(name: string): string {
  return name.replace(/\\(?:x([0-7][\dA-F])|u([\dA-F]{4}))/gi, (_, byte?: string, unit?: string) =>
    String.fromCharCode(parseInt(byte ?? unit!, 16))
  )
}
