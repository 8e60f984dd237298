import { csvWriter } from '../report/csv.js'
import type { ReportSubject } from './period.js'
import { describeCounts } from './words.js'

// prettier-ignore
const HEADER = [
  'time', 'ended', 'event', 'outcome', 'user', 'host', 'version before', 'version after', 'scope', 'counts', 'note',
  'file', 'file status', 'reason'
]

/** One row for each run, and after it one for each of its files of note, which repeats the run. */
export async function* eventsCsv({ chosen }: ReportSubject): AsyncGenerator<string> {
  const write = await csvWriter()
  yield write([HEADER])
  for (const event of chosen()) {
    const { time, ended, outcome, user, host, versionBefore, versionAfter, scope, note } = event
    const versions = [versionBefore, versionAfter]
    const run = [time, ended, event.event, outcome, user, host, ...versions, scope]
    const rows = [
      { path: '', status: '', reason: event.reason ?? event.detail },
      ...event.files
    ].map(({ path, status, reason }) => [...run, describeCounts(event), note, path, status, reason])
    yield write(rows.map((row) => row.map((cell) => String(cell ?? ''))))
  }
}
