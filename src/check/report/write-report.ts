import { writeAtomically } from '../../local/atomic.js'
import { batches } from '../../util/async.js'
import { invalidArgument } from '../../util/errors.js'
import type { CheckResult, CheckRun } from '../results.js'
import { cellsOf } from './cells.js'
import { htmlReport } from './html.js'

/** Runs a check to its end and writes it to a `.csv` or `.html` file, whole or not at all. */
export async function writeReport(
  file: string,
  run: CheckRun,
  { onResult }: { onResult?: (result: CheckResult) => unknown } = {}
): Promise<void> {
  const format = /\.csv$/i.test(file) ? csvReport : /\.html?$/i.test(file) ? htmlReport : undefined
  if (!format) throw invalidArgument("a report's name must end in .csv or .html", file)
  async function* results(): AsyncGenerator<CheckResult> {
    for await (const result of run) {
      await onResult?.(result)
      yield result
    }
  }
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const text of format!(results(), run)) yield Buffer.from(text)
  }
  await writeAtomically(file, bytes(), { replace: true })
}

async function* csvReport(results: AsyncIterable<CheckResult>): AsyncGenerator<string> {
  const { stringify } = await import('csv-stringify/sync')
  // A spreadsheet set to semicolons must not find the start of a formula in the middle of a name.
  const options = {
    escape_formulas: true,
    quoted_match: /[;\t]/,
    record_delimiter: 'windows',
    quote_record_delimiter: true
  } as const
  // Without the mark, Excel reads UTF-8 as a legacy code page.
  yield stringify([['status', 'path', 'found at', 'expected', 'found', 'note']], {
    ...options,
    bom: true
  })
  for await (const batch of batches(results, 1000)) yield stringify(batch.map(cellsOf), options)
}
