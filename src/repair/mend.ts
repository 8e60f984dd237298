import { audit } from '../cores/proof/audit.js'
import { sweepTemporaries } from '../local/temporary.js'
import { damagedStoreError, examine, type Examined } from '../store/examine.js'
import { noDriveError, noStoreError } from '../store/folder.js'
import { ensureMarker, isOriginal, lockStore, renewMarker } from '../store/marker.js'
import { contentKeyOf, driveAmong, openDrive, openForWriting } from '../store/open-drive.js'
import { holdsData } from '../store/open-folder.js'
import { compareHeads, coreWithKey, NO_HEAD, openDatabase } from '../store/rocksdb/database.js'
import { dbFiles, sizeOfDbFile } from '../store/rocksdb/files.js'
import { canSign } from '../store/rocksdb/raw-cores.js'
import { assess, type Need } from './assess.js'
import { mendInPlace } from './mend-in-place.js'
import { nothingLeftError, rebuild, type Rebuilt, type RepairJob } from './rebuild.js'
import type { Mended } from './repair-results.js'
import { coresWithKey, Supplies, type RepairOptions } from './supplies.js'
import { Swap } from './swap.js'

/** Mends a store while holding its lock. */
export async function mendStore(folder: string, options: RepairOptions): Promise<Mended> {
  if (!(await holdsData(folder))) throw noStoreError(folder)
  const unlock = await lockStore(folder)
  try {
    const mended = await mend(folder, options)
    if (!mended.changed || (await isOriginal(folder))) return mended
    await renewMarker(folder)
    return { ...mended, adopted: true }
  } finally {
    await unlock()
  }
}

async function mend(folder: string, options: RepairOptions): Promise<Mended> {
  const swap = await Swap.beside(folder)
  const resumed = await swap.resume()
  await sweepTemporaries(folder)
  const examined = await examine(folder)
  await examined.database?.close()
  const { damage } = examined
  const supplies = new Supplies(folder, options)
  try {
    await supplies.openStores(examined)
    const key = driveToRepair(folder, examined, supplies)
    const job = {
      folder,
      key,
      examined,
      supplies,
      signal: options.signal,
      onProgress: options.onProgress
    }
    const opens = !damage || damage.kind === 'record'
    let need: Need = opens
      ? await assess(folder, key, examined.cores, options)
      : { kind: 'rebuild', why: damage.problem }

    // Without a record of a clean close, only a newer copy can show that the end of the log is lost.
    const unsure = examined.record?.state !== 'closed' && coreWithKey(examined.cores, key)?.keyPair
    if (need.kind !== 'nothing' || unsure) await supplies.openOthers(key)
    if (need.kind !== 'rebuild' && unsure && (await hasNewerCopy(job))) {
      need = { kind: 'rebuild', why: 'another copy has a newer version' }
    }

    if (need.kind !== 'rebuild' && canRegainKey(job)) {
      need = { kind: 'rebuild', why: 'a backup has the secret key that this one lost' }
    }

    if (need.kind === 'rebuild') {
      options.onNote?.(`building a new store: ${need.why}`)
      return await rebuildAndSwap(job, swap)
    }
    if (need.kind === 'nothing' && !damage) return { key, changed: resumed }
    await ensureMarker(folder)
    if (need.kind === 'blocks') {
      const content = await mendInPlace(job, need.contentKey, need.blocks)
      return { key, changed: true, content }
    }
    // Closing writes the head record again.
    await (await openForWriting(folder, key, { readOnly: true, allowBackup: true })).close()
    return { key, changed: true }
  } finally {
    await supplies.close()
  }
}

function driveToRepair(
  folder: string,
  { record, damage }: Examined,
  { own, backups }: Supplies
): Buffer {
  let key = record?.key
  for (const { cores } of damage ? [...own, ...backups] : own) key ??= driveAmong(cores, folder)
  if (key) return key
  throw damage ? nothingLeftError(folder) : noDriveError(folder)
}

function canRegainKey({ key, examined: { record, cores }, supplies }: RepairJob): boolean {
  const lost = coreWithKey(record?.cores ?? [], key)?.writable && !coreWithKey(cores, key)?.keyPair
  return Boolean(lost) && coresWithKey(supplies.backups, key).some(canSign)
}

async function hasNewerCopy({ key, examined, supplies }: RepairJob): Promise<boolean> {
  const drive = coreWithKey(examined.cores, key)!
  for (const core of [drive, coreWithKey(examined.cores, contentKeyOf(drive))]) {
    if (!core) continue
    const { others, peer } = await supplies.forCore(core.key)
    if ([...others, peer].some((copy) => copy && compareHeads(copy.head, core.head) > 0))
      return true
  }
  return false
}

async function rebuildAndSwap(job: RepairJob, swap: Swap): Promise<Mended> {
  const { folder, key, examined, supplies } = job
  let size = 0
  for (const name of await dbFiles(folder)) size += await sizeOfDbFile(folder, name)
  await swap.prepare(size)
  try {
    const rebuilt = await rebuild(swap.building, job)
    await supplies.close()
    await assertComplete(swap.building, rebuilt, job)
    const { record, cores } = rebuilt
    const [entries, content] = [coreWithKey(cores, key), coreWithKey(cores, record.contentKey)]
    const others = cores.filter(
      (core) => core !== entries && core !== content && core.lost.size > 0
    )
    const result = { key, entries, content, otherLosses: others.length }
    const gained = cores.some(
      ({ key, head, mended }) =>
        mended.size > 0 || compareHeads(head, coreWithKey(examined.cores, key)?.head ?? NO_HEAD) > 0
    )
    // A store that was salvaged before, and has gained nothing now, need not be kept twice.
    if (!gained && examined.damage?.kind === 'loss') {
      await swap.discard()
      return { ...result, changed: false }
    }
    return { ...result, changed: true, kept: await swap.commit(record) }
  } catch (error) {
    await swap.resume()
    throw error
  }
}

/** Reads the new store back. It must have every block but those that no copy had. */
async function assertComplete(
  building: string,
  { cores }: Rebuilt,
  { key, signal }: RepairJob
): Promise<void> {
  const drive = await openDrive(await openDatabase(building, { readOnly: true }), key, {
    readOnly: true
  })
  try {
    for (const { key, head, lost } of cores) {
      const core = drive.corestore.get({ key })
      await core.ready()
      const { damaged, cause } = await audit(core, { signal })
      if (core.length === head.length && [...damaged].every((index) => lost.has(index))) continue
      const reason =
        'the new store did not read back as it was written, so the old one was left as it is; check the disk'
      throw damagedStoreError(building, reason, cause)
    }
  } finally {
    await drive.close()
  }
}
