// What has failed, and what has become of it since.
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { difference } from '../hash/hashes.js'
import type { FileOfNote } from '../store/events/lines.js'
import { closeAfter } from '../util/async.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import type { VerifyLog } from '../verify/verify-log.js'
import type { ReportSubject } from './period.js'
import type { StoreEvent } from './read-events.js'

export interface Ending {
  /** Content that was `replaced` or `removed` has not been mended. */
  readonly how: 'repaired' | 'proved' | 'imported' | 'replaced' | 'removed'
  /** In milliseconds, where that is known. */
  readonly time?: number
}

/** A file that fails night after night is one incident. If it fails again once mended, that is another. */
export interface Incident extends FileOfNote {
  /** When it was first found. */
  readonly found: string
  /** The last run that found it. */
  readonly last: Pick<StoreEvent, 'time' | 'event' | 'versionAfter'>
  readonly ending?: Ending
}

/** Those that were found by the end of the period, with what the record says of their ends. */
export function incidentsOf({ all, period }: ReportSubject): SpillList<Incident> {
  const incidents = new SpillList<Incident>()
  const latestOfFile = new SpillMap<number>()
  /** Where the open incidents start that no file's own proof can end. */
  let unsettled = 0
  for (const run of all) {
    const { event, versionAfter } = run
    const time = Date.parse(run.time)
    // A path that rm could not find is a slip of the keeper's.
    for (const file of event === 'rm' || event === 'prune' ? [] : run.files) {
      const key = `${file.version} ${file.path}`
      const latest = latestOfFile.get(key)
      const open = latest === undefined || incidents.at(latest)!.ending ? undefined : latest
      if (open === undefined && time > period.end) continue
      const isRepaired = file.status === 'repaired'
      const found = isRepaired ? { ...file, status: 'damaged', reason: undefined } : file
      const at = open ?? incidents.length
      incidents.set(at, {
        ...(open === undefined ? { ...found, found: run.time } : incidents.at(open)!),
        last: { time: run.time, event, versionAfter },
        ending: isRepaired ? { how: 'repaired', time } : undefined
      })
      latestOfFile.set(key, at)
    }
    for (; run.provedAllBlocks && unsettled < incidents.length; unsettled++) {
      const incident = incidents.at(unsettled)!
      const how =
        incident.path === '/' ? 'proved' : incident.version === undefined ? undefined : 'removed'
      if (how && !incident.ending) incidents.set(unsettled, { ...incident, ending: { how, time } })
    }
  }
  return incidents
}

/** What the drive shows now of a present file that no repair has mended. */
export async function endingOf(
  { path, status, version, last }: Incident,
  drive: Drive,
  log: VerifyLog
): Promise<Ending | undefined> {
  if (path === '/' || version !== undefined) return undefined
  const isOfImport = last.event === 'add'
  const file = await fileAt(drive, path)
  if (!file) return isOfImport ? undefined : { how: 'removed' }
  const { versionAfter = Infinity } = last
  if (file.entry!.seq >= versionAfter) {
    const then = drive.derive(drive.hyperdrive.checkout(versionAfter))
    const earlier = await closeAfter(then, () => fileAt(then, path))
    if (!earlier || difference(earlier, file)) return { how: isOfImport ? 'imported' : 'replaced' }
  }
  // A proof of the drive's content says nothing of a file that could not be imported.
  const time = isOfImport && status !== 'damaged' ? undefined : log.lastProof(file)
  return typeof time === 'number' && time > Date.parse(last.time)
    ? { how: 'proved', time }
    : undefined
}

async function fileAt(drive: Drive, path: string): Promise<DriveFile | undefined> {
  const entry = await entryAt(drive, path, { wait: false })
  return entry ? parseEntry(entry) : undefined
}
