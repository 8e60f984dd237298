// Tables in CSV or TSV: NSRL, DROID, PowerShell's Export-Csv and home-made inventories.
import type { Options } from 'csv-parse'
import { codeOf, messageOf } from '../../../util/errors.js'
import type { Format, Preview, Reading } from '../../format.js'
import { catalogError, LIMITS, lineTooLong } from '../../limits.js'
import { lineEndOf } from '../../text/lines.js'
import { parseTaggedLine } from '../checksums/bsd.js'
import { isChecksumLine, surveyList } from '../checksums/survey.js'
import { hasDigestCell, type Cells, type TableRow } from './cells.js'
import { findStart, HEADER_ROWS } from './start.js'
import { noColumnsError, readTable } from './table.js'
import { unreadRows } from './unread.js'

const DELIMITERS = [',', '\t', ';', '|']

interface Layout {
  readonly options: Options
  /** Lines above the table. Each is parsed alone, so a stray quote in a title does no harm. */
  readonly titles: readonly TableRow[]
}

export const csv: Format = {
  name: 'csv',
  syntax: ['text'],
  aliases: ['tsv', 'nsrl', 'droid'],

  async detect(preview) {
    if (Object.values(preview.options.columns ?? {}).some(Boolean)) return true
    const layout = await findLayout(preview)
    if (!layout) return isOtherTable(preview)
    // A comment such as "# md5, name" above a checksum list is not a header.
    const { headLines } = preview
    const below = headLines
      .slice(layout.titles.length + 1)
      .filter((line) => /^\s*[^\s#]/.test(line))
    if (headLines.slice(0, layout.titles.length).some(isChecksumLine)) return false
    const delimiter = layout.options.delimiter as string
    return below.length === 0 || below.slice(0, 10).some((line) => line.includes(delimiter))
  },

  async *read(reading) {
    const layout = await findLayout(reading)
    const table = layout && (yield* readTable(parseRows(reading, layout), reading))
    if (!layout || !table?.hasColumns) throw noColumnsError(reading.name)
    yield unreadRows([...layout.titles, ...table.outside], reading, 'above the table')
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

/** Of the delimiters that give a table, the one whose table starts first. */
async function findLayout({ headLines, options }: Preview): Promise<Layout | undefined> {
  const lines = headLines.slice(0, 2 * HEADER_ROWS)
  const delimiters = DELIMITERS.filter((mark) => lines.some((line) => line.includes(mark)))
  if (delimiters.length === 0) return undefined
  const { parse } = await import('csv-parse/sync')
  function cellsOf(line: string, delimiter: string): Cells {
    try {
      return line.includes(delimiter) ? (parse(line, optionsFor(line, delimiter))[0] ?? []) : []
    } catch {
      // A title with an unclosed quote.
      return []
    }
  }

  const layouts = delimiters.flatMap((delimiter) => {
    const rows = lines.map((line, at) => ({ cells: cellsOf(line, delimiter), line: at + 1 }))
    const at = findStart(rows, options.columns)?.at
    if (at === undefined) return []
    return { options: optionsFor(lines[at]!, delimiter), titles: rows.slice(0, at) }
  })
  return layouts.sort((a, b) => a.titles.length - b.titles.length)[0]
}

function optionsFor(line: string, delimiter: string): Options {
  // In `"a", "b"` the space would make the second pair of quotes a part of the text.
  const ltrim = line.includes(`${delimiter} "`)
  return { delimiter, ltrim, relax_quotes: true, relax_column_count: true }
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
  let line = layout.titles.length + 1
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

  let titleLines = layout.titles.length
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
