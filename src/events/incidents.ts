// What failed within a period, and what has become of it since.
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry } from '../cores/entries/file.js'
import type { FileOfNote } from '../store/events/lines.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import type { VerifyLog } from '../verify/verify-log.js'
import { isWithin, type ReportSubject } from './period.js'
import type { StoreEvent } from './read-events.js'

export interface Ending {
  readonly how: 'repaired' | 'proved' | 'added' | 'removed'
  readonly time?: string | number
}

/** A file that fails night after night is one incident. If it fails again once mended, that is another. */
export interface Incident extends FileOfNote {
  /** When it was first found. */
  readonly found: string
  /** The last run that found it. */
  readonly last: Pick<StoreEvent, 'time' | 'event' | 'versionAfter'>
  readonly ending?: Ending
}

export function incidentsOf({ all, period }: ReportSubject): SpillList<Incident> {
  const incidents = new SpillList<Incident>()
  const latestOfFile = new SpillMap<number>()
  for (const run of all) {
    const { time, event, versionAfter } = run
    for (const { file, how } of findingsOf(run)) {
      const key = `${file.version} ${file.path}`
      const latest = latestOfFile.get(key)
      const open = latest === undefined || incidents.at(latest)!.ending ? undefined : latest
      if (open === undefined && (file.status === SOUND || !isWithin(period, run))) continue
      const first = open === undefined ? { ...file, found: time } : incidents.at(open)!
      const at = open ?? incidents.length
      incidents.set(at, {
        ...first,
        last: { time, event, versionAfter },
        ending: how && { how, time }
      })
      latestOfFile.set(key, at)
    }
  }
  return incidents
}

/** It can end an incident, and starts none. */
const SOUND = 'sound'

/** The files that a run failed on or mended, and as `/` what it showed of the store as a whole. */
function* findingsOf(run: StoreEvent): Generator<{ file: FileOfNote; how?: Ending['how'] }> {
  const { event, ok, outcome, scope, reason, files } = run
  for (const file of files) {
    if (file.status === 'repaired')
      yield { file: { ...file, status: 'damaged', reason: undefined }, how: 'repaired' }
    else if (file.status !== 'pruned') yield { file }
  }
  const isOfWhole = event === 'verify' && scope === undefined
  if (ok && (isOfWhole || event === 'repair'))
    yield { file: { path: '/', status: SOUND }, how: isOfWhole ? 'proved' : 'repaired' }
  if (isOfWhole && outcome === 'failed' && reason)
    yield { file: { path: '/', status: 'failed', reason } }
}

/** What the drive shows now of a file that no repair has mended. */
export async function endingOf(
  { path, version, last }: Incident,
  drive: Drive,
  log: VerifyLog
): Promise<Ending | undefined> {
  if (path === '/' || version !== undefined) return undefined
  const entry = await entryAt(drive, path, { wait: false })
  if (entry && entry.seq >= (last.versionAfter ?? Infinity)) return { how: 'added' }
  // The drive's own content says nothing of a file that could not be imported.
  if (last.event === 'add') return undefined
  if (!entry) return { how: 'removed' }
  const time = log.lastProof(parseEntry(entry))
  return typeof time === 'number' && time > Date.parse(last.time)
    ? { how: 'proved', time }
    : undefined
}
