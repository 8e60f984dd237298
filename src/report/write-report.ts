import type { VerifyRun, VerifySummary } from '../drive/verify/verify-run.js'
import type { VerifyResult } from '../drive/verify/verify.js'
import { writeAtomically } from '../local/atomic.js'
import { invalidArgument } from '../util/errors.js'
import { withoutAnyKey } from '../util/keys.js'
import { checkCells, verificationCells, type Cells } from './cells.js'
import type { CheckResult, CheckRun, CheckSummary } from './check-run.js'
import { csvReport } from './csv.js'
import { htmlReport } from './html.js'
import { overviewOf, type Overview } from './overview.js'

/** Options of `writeReport`. */
export interface ReportOptions<Result> {
  /** Called with each result, and awaited. */
  readonly onResult?: (result: Result) => unknown
  /** Leave out the drive's key, with which anyone could read the drive. */
  readonly noKey?: boolean
}

/** Runs a check or a verification to its end, into a `.csv` or `.html` file, whole or not at all. */
export async function writeReport<Run extends CheckRun | VerifyRun>(
  file: string,
  run: Run,
  { onResult, noKey }: ReportOptions<Run extends CheckRun ? CheckResult : VerifyResult> = {}
): Promise<void> {
  const format = /\.csv$/i.test(file) ? csvReport : /\.html?$/i.test(file) ? htmlReport : undefined
  if (!format) throw invalidArgument("a report's name must end in .csv or .html", file)
  const cellsOf = 'source' in run.summary ? checkCells : verificationCells
  let hasRot = false
  async function* rows(): AsyncGenerator<Cells> {
    for await (const result of run as AsyncIterable<never>) {
      await onResult?.(result)
      hasRot ||= Boolean((result as CheckResult).damaged)
      yield cellsOf(result)
    }
  }
  function overview(): Overview {
    const { summary } = run
    return overviewOf(noKey ? withoutKeysIn(summary) : summary, hasRot)
  }
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const text of format!(rows(), overview, new Date())) yield Buffer.from(text)
  }
  await writeAtomically(file, bytes(), { replace: true })
}

/** A store may be named after its key, and a note names a drive that is the catalog. */
function withoutKeysIn(summary: CheckSummary | VerifySummary): CheckSummary | VerifySummary {
  const drive = summary.drive && { ...summary.drive, key: '' }
  if (!('source' in summary))
    return { ...summary, drive: drive!, store: withoutAnyKey(summary.store) }
  const { source, catalogs, notes } = summary
  return {
    ...summary,
    drive,
    source: { ...source, name: withoutAnyKey(source.name) },
    catalogs: catalogs.map(withoutAnyKey),
    notes: notes.map(withoutAnyKey)
  }
}
