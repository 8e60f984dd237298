import { filesUnder } from '../cores/entries/listing.js'
import { catchUp } from '../cores/peers/catch-up.js'
import { laterFork, truncateTo } from '../cores/proof/fork.js'
import type { Hypercore, Hyperdrive } from '../cores/types.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { restartIndex } from '../find/index-core.js'
import { clone } from '../peers/clone.js'
import { Swarm, type SwarmOptions } from '../peers/swarm.js'
import { examine } from '../store/examine.js'
import { noDriveError, noStoreError } from '../store/folder.js'
import { coresBehind, type RecordedCore } from '../store/head-record.js'
import { ensureMarker, isOriginal, lockStore, ONE_WRITER, renewMarker } from '../store/marker.js'
import { driveAmong, openForWriting } from '../store/open-drive.js'
import { holdsData } from '../store/open-folder.js'
import { coreWithKey } from '../store/rocksdb/database.js'
import { HashesError } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'

export interface AdoptOptions extends SwarmOptions, TaskOptions {
  /** First take any newer version from the drive's peers. `bootstrap` implies it. */
  readonly peers?: boolean
  /** Give up what a repair could not bring back, and go on from there under a new fork. */
  readonly force?: boolean
  readonly onNote?: (note: string) => void
}

export interface Adopted {
  /** The store's folder. */
  readonly path: string
  readonly status: 'adopted' | 'unchanged'
  readonly key: string
  readonly version: number
  /** False for a clone, which has no secret key. */
  readonly writable: boolean
}

export async function takeOver(folder: string, options: AdoptOptions): Promise<Adopted> {
  if (!(await holdsData(folder))) throw noStoreError(folder)
  const unlock = await lockStore(folder)
  try {
    const { database, cores, record, damage } = await examine(folder)
    await database?.close()
    if (damage && !(damage.kind === 'loss' && options.force && !record!.entriesLost))
      throw damage.error
    const held = coreWithKey(cores, driveAmong(cores, folder))
    if (!held) throw noDriveError(folder)

    const writable = Boolean(held.keyPair?.secretKey)
    const asksPeers = writable && !damage && (options.peers || options.bootstrap)
    const facts = { path: folder, key: held.key.toString('hex'), writable }
    if (!damage && !asksPeers && (!writable || (await isOriginal(folder)))) {
      return { ...facts, status: 'unchanged', version: Math.max(1, held.head.length) }
    }

    if (writable) options.onNote?.(ONE_WRITER)
    await ensureMarker(folder)
    if (asksPeers) await takeNewer(folder, held.key, options)
    // This process holds the lock already.
    const drive = await openForWriting(folder, held.key, {
      allowBackup: true,
      async prepare(drive) {
        if (writable) await restartIndex(drive)
        if (writable && damage) await giveUp(drive, coresBehind(record!, cores), options)
      }
    })
    const { version } = drive
    await drive.close()
    await renewMarker(folder)
    return { ...facts, status: 'adopted', version }
  } finally {
    await unlock()
  }
}

async function takeNewer(folder: string, key: Buffer, options: AdoptOptions): Promise<void> {
  const drive = await openForWriting(folder, key, { readOnly: true, allowBackup: true })
  try {
    const before = drive.version
    const swarm = await Swarm.join(drive, 'download', options)
    try {
      await swarm.synchronized(options)
      // Content that no entry names has taken up blocks too, and a write must come after them.
      await catchUp((await drive.getBlobs()).core, options)
    } finally {
      await swarm.close()
    }
    for await (const { path, status, reason } of clone(new HashedDrive(drive), options)) {
      if (status !== 'unavailable') continue
      const cure = 'run adopt again when a peer has it, or with --force to go on without it'
      if (!options.force)
        throw new HashesError('BLOCK_NOT_AVAILABLE', `${reason}; ${cure}`, { path })
      options.onNote?.(`${path}: its content is not stored here`)
    }
    const news =
      drive.version === before
        ? 'no newer version'
        : `version ${drive.version}, and this copy had ${before}`
    options.onNote?.(`the peers have ${news}`)
  } finally {
    await drive.close()
  }
}

/** A later fork tells clones to drop what they have beyond this store, instead of refusing it. */
async function giveUp(
  drive: Hyperdrive,
  behind: readonly RecordedCore[],
  { onNote }: AdoptOptions
): Promise<void> {
  const content = drive.blobs!.core
  async function fork(core: Hypercore): Promise<void> {
    const recorded = coreWithKey(behind, core.key)
    if (recorded) await truncateTo(core, core.length, laterFork(recorded.head.fork))
  }
  await fork(drive.core)
  // New content will take the place of the lost blocks, so no entry may go on pointing there.
  for await (const { path, blob } of filesUnder(drive, '/', { wait: false })) {
    if (!blob?.blockLength || blob.blockOffset + blob.blockLength <= content.length) continue
    await drive.del(path)
    onNote?.(`${path}: was removed, since its content is lost`)
  }
  await fork(content)
}
