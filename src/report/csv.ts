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

/** For a drive, every row names it and the time, so that a row is evidence by itself. */
export async function* csvReport(
  rows: AsyncIterable<Cells>,
  overview: () => Overview,
  time: Date
): AsyncGenerator<string> {
  const { stringify } = await import('csv-stringify/sync')
  let driveCells: string[] | undefined
  function* lines(batch: readonly Cells[]): Generator<string> {
    if (!driveCells) {
      const { drive } = overview()
      driveCells = drive ? [drive.key ?? '', String(drive.version), time.toISOString()] : []
      // Without the mark, Excel reads UTF-8 as a legacy code page.
      yield stringify([[...HEADER, ...(drive ? DRIVE_HEADER : [])]], { ...OPTIONS, bom: true })
    }
    const records = batch.map((cells) => [...cells.map(shown), ...driveCells!])
    yield stringify(records, OPTIONS)
  }
  for await (const batch of batches(rows, 1000)) yield* lines(batch)
  if (!driveCells) yield* lines(overview().drive ? [['', '', '', '', '', overview().verdict]] : [])
}
