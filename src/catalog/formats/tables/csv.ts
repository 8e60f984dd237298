// Tables in CSV or TSV: NSRL, DROID, PowerShell's Export-Csv and home-made inventories.
import type { Options } from 'csv-parse'
import { codeOf, messageOf } from '../../../util/errors.js'
import type { Format, Preview, Reading } from '../../format.js'
import { catalogError, LIMITS, lineTooLong } from '../../limits.js'
import { lineEndOf } from '../../text/lines.js'
import { parseTaggedLine } from '../checksums/bsd.js'
import { isChecksumLine, surveyList } from '../checksums/survey.js'
import {
  findHeader,
  hasDigestCell,
  HEADER_ROWS,
  noColumnsError,
  readTable,
  type TableRow
} from './table.js'

const DELIMITERS = [',', '\t', ';', '|']

interface Layout {
  readonly options: Options
  /** Lines above the table. They are never parsed, so a stray quote in a title does no harm. */
  readonly titleLines: number
}

export const csv: Format = {
  name: 'csv',
  syntax: ['text'],
  aliases: ['tsv', 'nsrl', 'droid'],

  async detect(preview) {
    const layout = await findLayout(preview)
    if (!layout)
      return Object.values(preview.options.columns ?? {}).some(Boolean) || isOtherTable(preview)
    // A comment such as "# md5, name" above a checksum list is not a header.
    const { headLines } = preview
    const below = headLines.slice(layout.titleLines + 1).filter((line) => /^\s*[^\s#]/.test(line))
    if (headLines.slice(0, layout.titleLines).some(isChecksumLine)) return false
    const delimiter = layout.options.delimiter as string
    return below.length === 0 || below.slice(0, 10).some((line) => line.includes(delimiter))
  },

  async *read(reading) {
    const layout = await findLayout(reading)
    if (!layout || !(yield* readTable(parseRows(reading, layout), reading))) {
      throw noColumnsError(reading.name)
    }
  }
}

/** Whether this is a table of digests under headers that we do not know. */
function isOtherTable({ headLines }: Preview): boolean {
  const isDigest = (cell: string): boolean => /^"?[0-9a-f]{32,}"?$/i.test(cell.trim())
  const isListLine = (line: string): boolean =>
    /^\\?[0-9a-f]+( |\t[^\t]*$|$)/i.test(line.trimStart())
  const lines = headLines.slice(0, HEADER_ROWS).filter((line) => hasDigestCell([line]))
  const isRow = (line: string): boolean =>
    /[,;|]|\t.*\t/.test(line) &&
    !isListLine(line) &&
    !parseTaggedLine(line) &&
    line.split(/[,;|\t]/).some(isDigest)
  if (lines.length === 0 || !lines.every(isRow)) return false
  // Without a header, the list reader may be able to tell the columns by what is in them.
  const { rows, bare, layout } = surveyList(headLines)
  const isExplained = layout.hasColumns || bare.length === 0
  return !isExplained || rows < headLines.filter((line) => /^\s*[^\s#]/.test(line)).length
}

async function findLayout(preview: Preview): Promise<Layout | undefined> {
  const lines = preview.headLines.slice(0, HEADER_ROWS)
  if (!lines.some((line) => /[,\t;|]/.test(line))) return undefined
  const { parse } = await import('csv-parse/sync')
  for (const [titleLines, line] of lines.entries()) {
    for (const delimiter of DELIMITERS.filter((candidate) => line.includes(candidate))) {
      const options: Options = { delimiter, relax_quotes: true, relax_column_count: true }
      // In `"a", "b"` the space would make the second pair of quotes a part of the text.
      if (line.includes(`${delimiter} "`)) options.ltrim = true
      try {
        const [cells = []] = parse(line, options)
        if (findHeader([{ cells, line: 0 }], preview)) return { options, titleLines }
      } catch {
        // A title with an unclosed quote.
      }
    }
  }
  return undefined
}

async function* parseRows(reading: Reading, layout: Layout): AsyncGenerator<TableRow[]> {
  const { Parser } = await import('csv-parse')
  const { name, head } = reading
  const lineEnd = lineEndOf(head)
  const parser = new Parser({
    ...layout.options,
    record_delimiter: lineEnd === '\r' ? '\r' : ['\n', '\r\n'],
    max_record_size: LIMITS.line
  })
  let rows: TableRow[] = []
  let line = layout.titleLines + 1
  parser.on('error', () => {})
  // Taking records here, and not from the stream, saves a promise and a copy of the state for each.
  parser.push = (cells: string[] | null): boolean => {
    if (!cells) return true
    rows.push({ cells, line })
    line++
    for (const cell of cells) if (cell.includes('\n')) line += cell.split('\n').length - 1
    return true
  }

  const feed = (step: (done: (error?: Error | null) => void) => void): Promise<void> =>
    new Promise((resolve, reject) => step((error) => (error ? reject(damaged(error)) : resolve())))
  function damaged(error: Error): Error {
    if (codeOf(error) === 'CSV_MAX_RECORD_SIZE') return lineTooLong(name, line)
    const [cause] = messageOf(error).split(':')
    return catalogError(name, `line ${line}: the table is damaged (${cause})`, error)
  }

  let { titleLines } = layout
  let sinceRow = 0
  for await (let chunk of reading.text) {
    for (; titleLines > 0 && chunk.includes(lineEnd); titleLines--)
      chunk = chunk.slice(chunk.indexOf(lineEnd) + 1)
    if (titleLines > 0 || chunk === '') continue
    await feed((done) => parser.write(chunk, done))
    // The parser's own limit does not count the separators.
    sinceRow = rows.length > 0 ? 0 : sinceRow + chunk.length
    if (sinceRow > 2 * LIMITS.line) throw lineTooLong(name, line)
    yield rows
    rows = []
  }
  await feed((done) => parser.end(done))
  yield rows
}
