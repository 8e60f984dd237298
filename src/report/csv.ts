import { batches } from '../util/batches.js'
import { printable } from '../util/text.js'
import type { Cells } from './cells.js'
import type { Overview } from './overview.js'

const HEADER = ['status', 'path', 'found at', 'expected', 'found', 'note']
const DRIVE_HEADER = ['drive key', 'drive version', 'time']

// A spreadsheet set to semicolons must not find the start of a formula in the middle of a name.
const OPTIONS = {
  escape_formulas: true,
  quoted_match: /[;\t]/,
  record_delimiter: 'windows',
  quote_record_delimiter: true
} as const

/** A quoted cell holds tabs and line breaks as they are. */
const shown = (cell: string): string => cell.replace(/[^\t\r\n]+/g, printable)

/** Gives a function that writes rows, the first of which is the header. */
export async function csvWriter(): Promise<(rows: readonly (readonly string[])[]) => string> {
  const { stringify } = await import('csv-stringify/sync')
  let isFirst = true
  return (rows) => {
    // Without the mark, Excel reads UTF-8 as a legacy code page.
    const text = stringify(
      rows.map((cells) => cells.map(shown)),
      { ...OPTIONS, bom: isFirst }
    )
    isFirst = false
    return text
  }
}

/** For a drive, every row names it and the time, so that a row is evidence by itself. */
export async function* csvReport(
  rows: AsyncIterable<Cells>,
  overview: () => Overview,
  time: Date
): AsyncGenerator<string> {
  const write = await csvWriter()
  let driveCells: string[] | undefined
  function* lines(batch: readonly Cells[]): Generator<string> {
    if (!driveCells) {
      const { drive } = overview()
      driveCells = drive ? [drive.key ?? '', String(drive.version), time.toISOString()] : []
      yield write([[...HEADER, ...(drive ? DRIVE_HEADER : [])]])
    }
    yield write(batch.map((cells) => [...cells, ...driveCells!]))
  }
  for await (const batch of batches(rows, 1000)) yield* lines(batch)
  if (!driveCells) yield* lines(overview().drive ? [['', '', '', '', '', overview().verdict]] : [])
}
