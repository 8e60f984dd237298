import type { Format } from '../../format.js'
import { quote, toRow } from '../../rows.js'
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
    return parseLines(reading, {
      line(text, line, rows) {
        const [, size, sized] = SIZE_COMMENT.exec(text) ?? []
        if (sized && sizes.size < MAX_SIZES) sizes.set(sized.trim(), size!)
        if (isComment(text) || (text.startsWith('#') && !isSfvLine(text))) return

        const { path, digest } = split(text) ?? {}
        if (path) rows.push(toRow(path, sizes.get(path), [['crc32', digest]], line))
        else rows.push({ path: '', line, malformed: `${quote(text)} is not a name and a CRC` })
      }
    })
  }
}
