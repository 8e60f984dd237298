import type { Format } from '../../format.js'
import { isRecord, quote, toRow, withFields, type CatalogRow } from '../../rows.js'
import { parseLines } from '../../text/lines.js'
import { parseGroupedLine } from '../checksums/gpg.js'
import { isChecksumLine, surveyList } from '../checksums/survey.js'

/** The comment in which WIN-SFV32 and its followers give a file's size. */
const SIZE_COMMENT = /^;\s+(\d+)\s+\d\d:\d\d[.:]\d\d \d{4}-\d\d-\d\d (.+)$/
const MAX_SIZES = 200_000

const isComment = (line: string): boolean => /^\s*(;|$)/.test(line)

function split(line: string): { path: string; digest: string } | undefined {
  const text = line.trim()
  const gap = Math.max(text.lastIndexOf(' '), text.lastIndexOf('\t'))
  if (gap < 0) return undefined
  const name = text.slice(0, gap).trimEnd()
  return { path: name.replace(/^"(.*)"$/, '$1'), digest: text.slice(gap + 1) }
}

const isSfvLine = (line: string): boolean => /^[0-9a-f]{8}$/i.test(split(line)?.digest ?? '')

/** Whether blanks line the CRCs up, or set most of them off. If not, a name may end in blanks. */
function isPadded(lines: readonly string[]): boolean {
  const rows = lines.filter((line) => !isComment(line) && isSfvLine(line))
  const widthOf = (row: string): number => row.trimEnd().length
  const padded = rows.filter((row) => /\s\s\S+\s*$/.test(row))
  const column = padded[0] && widthOf(padded[0])
  if (!column) return false
  const isAligned = (row: string): boolean =>
    padded.includes(row) ? widthOf(row) === column : widthOf(row) >= column
  return padded.length > rows.length / 2 || rows.every(isAligned)
}

/** The name with the blanks around it, where one blank parts it from the CRC. */
function wholeName(line: string): string | undefined {
  return /^( *[^\s"](?:.*[^\s"])? *) [0-9a-f]{8}\s*$/is.exec(line)?.[1]
}

export const sfv: Format = {
  name: 'sfv',
  syntax: ['text'],
  namesAreBytes: true,

  detect({ headLines, fileName }) {
    const lines = headLines.filter((line) => !isComment(line) && !line.startsWith('#'))
    const ours = lines.filter(isSfvLine).length
    const isNamed = /\.sfv$/i.test(fileName)
    if (isNamed ? lines.length === 0 : ours === 0 || ours < lines.length / 2) return false
    // These end in eight digits too, but a part of them would be taken for the name.
    if (lines.some(parseGroupedLine) || surveyList(lines).layout.hasColumns) return false
    const others = lines.filter(isChecksumLine).length
    const winsTies = isNamed || headLines.some((line) => line.startsWith(';'))
    return winsTies ? ours >= others : ours > others
  },

  read(reading) {
    const sizes = new Map<string, string>()
    const keepsBlanks = !isPadded(reading.headLines)
    return parseLines(reading, {
      line(text, line, rows) {
        const [, size, sized] = SIZE_COMMENT.exec(text) ?? []
        if (sized && sizes.size < MAX_SIZES) sizes.set(keepsBlanks ? sized : sized.trim(), size!)
        if (isComment(text) || (text.startsWith('#') && !isSfvLine(text))) return

        const { path, digest } = split(text) ?? {}
        if (!path) {
          rows.push({ path: '', line, malformed: `${quote(text)} is not a name and a CRC` })
          return
        }
        const rowOf = (name: string): CatalogRow =>
          toRow(name, sizes.get(name), [['crc32', digest]], line)
        const whole = (keepsBlanks && wholeName(text)) || path
        const row = rowOf(whole.trimStart())
        // Blanks in front are an indent, unless the source has that very name.
        const verbatim = whole.startsWith(' ') ? rowOf(whole) : undefined
        rows.push(verbatim && isRecord(verbatim) ? withFields(row, { verbatim }) : row)
      }
    })
  }
}
