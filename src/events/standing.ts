// How a collection stands: whether its files are proved, and what has become of those that failed.
import { Drive } from '../cores/drive.js'
import { isSymlink } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import { withDrive } from '../store/handle.js'
import { fileFailure } from '../util/errors.js'
import { withoutAnyKey } from '../util/keys.js'
import { SpillList } from '../util/spill/list.js'
import { VerifyLog } from '../verify/verify-log.js'
import { endingOf, incidentsOf, type Incident } from './incidents.js'
import type { ReportSubject } from './period.js'

/** The present files, by their last verification. */
export interface Proofs {
  readonly version: number
  readonly bytes: number
  readonly files: Record<'proved' | 'overdue' | 'never' | 'failed', number>
  /** How many of those that are `proved` were last read after the period. */
  readonly later: number
  /** The earliest of those proofs. */
  readonly oldest: number
}

export interface Standing {
  /** Or else why the store cannot be read. */
  readonly proofs: Proofs | string
  /** Those of the period, and earlier damage that has not ended. */
  readonly incidents: SpillList<Incident>
}

export async function standingOf(subject: ReportSubject): Promise<Standing> {
  const all = incidentsOf(subject)
  const proofs = await withDrive(subject.store, { readOnly: true }, async (hashed) => {
    const drive = Drive.of(hashed)
    const log = await VerifyLog.read(drive)
    for (let at = 0; at < all.length; at++) {
      const incident = all.at(at)!
      if (!incident.ending)
        all.set(at, { ...incident, ending: await endingOf(incident, drive, log) })
    }
    return proofsOf(drive, log, subject)
  }).catch((error: unknown) => withoutAnyKey(fileFailure(error).reason))
  const incidents = new SpillList<Incident>()
  for (const incident of all) {
    const { ending, last } = incident
    const stillMatters = !ending && (last.event !== 'add' || incident.status === 'damaged')
    if (stillMatters || Date.parse(last.time) >= subject.period.start) incidents.push(incident)
  }
  return { proofs, incidents }
}

async function proofsOf(
  drive: Drive,
  log: VerifyLog,
  { period, signal }: ReportSubject
): Promise<Proofs> {
  const files = { proved: 0, overdue: 0, never: 0, failed: 0 }
  let [bytes, later, oldest] = [0, 0, Infinity]
  for await (const file of filesUnder(drive, '/', { wait: false, signal })) {
    if (isSymlink(file)) continue
    bytes += file.size ?? 0
    const proved = log.lastProof(file)
    if (typeof proved === 'string') files[proved]++
    else if (proved < period.start) files.overdue++
    else {
      files.proved++
      if (proved > period.end) later++
      oldest = Math.min(oldest, proved)
    }
  }
  return { version: drive.version, bytes, files, later, oldest }
}
