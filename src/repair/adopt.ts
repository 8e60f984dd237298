import { rm } from 'node:fs/promises'
import type { Drive } from '../cores/drive.js'
import { resolveFile } from '../cores/entries/resolve.js'
import { catchUp } from '../cores/peers/catch-up.js'
import { restartIndex } from '../find/index-core.js'
import { temporaryPath } from '../local/temporary.js'
import { cloneInto } from '../peers/clone.js'
import { assertBootstrap, seederIn } from '../peers/dht.js'
import type { SwarmOptions } from '../peers/options.js'
import { Swarm } from '../peers/swarm.js'
import { copyOf } from '../store/core-copy.js'
import { whileRecording } from '../store/events/recording.js'
import { beforeRun, subjectOf } from '../store/events/subjects.js'
import { damagedStoreError, describeUnread } from '../store/examine.js'
import { noDriveError } from '../store/folder.js'
import { InPlace } from '../store/in-place/in-place.js'
import {
  contentHeadNeeded,
  contentKeyOf,
  describeUnreached,
  unreached,
  type SeenHead
} from '../store/lineage.js'
import { LOCK_TIMEOUT } from '../store/lock.js'
import { describeRefusal } from '../store/permission.js'
import { coreWithKey } from '../store/rocksdb/database.js'
import { Store } from '../store/store.js'
import { alsoUntil, closeAfter, noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import type { RecordOptions, RunFindings } from '../util/runs.js'
import { compareCopies, type Comparison, type DriveCopy } from './compare-copies.js'
import { linkAll } from './link-all.js'
import { startNewFork } from './new-fork.js'
import { PeerCopies } from './peer-copies.js'

/** Options of `adopt`. */
export interface AdoptOptions extends SwarmOptions, TaskOptions, RecordOptions {
  /** First take any newer version from the drive's peers. `bootstrap` implies it. */
  readonly peers?: boolean
  /** Give up the versions and the content that this copy lacks, and go on under a new fork. */
  readonly force?: boolean
  /** Told of what the peers have, and of everything that `force` gives up. */
  readonly onNote?: (note: string) => void
}

/** The result of `adopt`. */
export interface Adopted {
  /** The store's folder. */
  readonly path: string
  /** An `unchanged` store took writes already, or is a clone. */
  readonly status: 'adopted' | 'unchanged'
  /** The drive's key, in hex. */
  readonly key: string
  /** The drive's version now. */
  readonly version: number
  /** False for a clone, which has no secret key. */
  readonly writable: boolean
}

const ONE_WRITER =
  'two copies that are both written to give the drive two histories, which its clones refuse; never write to the other copy again'

/** Makes a store that was moved, copied or restored the writable original. */
export async function adopt(folder: string, options: AdoptOptions = {}): Promise<Adopted> {
  assertBootstrap(options.bootstrap)
  const findings = (): RunFindings => (options.force ? { detail: 'by force' } : {})
  const run = { ...options, event: 'adopt', isOk: () => true, findings } as const
  const opening = { ...options, lock: true, lockTimeout: LOCK_TIMEOUT }
  const store = await beforeRun(folder, run, Store.open(folder, opening))
  async function take(): Promise<Adopted> {
    const { key, record, damage, hasSecretKey: writable } = store
    if (damage && !(damage.kind === 'loss' && options.force && !record!.entriesLost))
      throw damage.error
    if (!key) throw noDriveError(folder)

    const asksPeers = writable && Boolean(options.peers || options.bootstrap)
    if (asksPeers && damage) {
      const cure = 'take what the peers have with repair --peers, and then adopt it without them'
      throw damagedStoreError(folder, `${damage.problem}; ${cure}`)
    }
    const isNeeded = damage !== undefined || asksPeers || (writable && !store.takesWrites)
    if (isNeeded && writable) {
      options.onNote?.(ONE_WRITER)
      if (asksPeers) await catchUpWithPeers(store, key, alsoUntil(store.presence.moved, options))
      await makeOriginal(store, key, options)
    } else await store.withDrive(key, { access: isNeeded ? 'store' : 'read' }, noop)
    return {
      path: folder,
      key: key.toString('hex'),
      writable,
      status: isNeeded ? 'adopted' : 'unchanged',
      version: Math.max(1, coreWithKey(store.cores, key)!.head.length)
    }
  }
  return closeAfter(store, () =>
    whileRecording(subjectOf(store), run, async (recording) => {
      const adopted = await take().catch((error: unknown) => store.rethrow(error))
      recording.add({ status: adopted.status })
      return adopted
    })
  )
}

async function makeOriginal(store: Store, key: Buffer, options: AdoptOptions): Promise<void> {
  const { folder, cores, record } = store
  const entries = coreWithKey(cores, key)!
  const contentKey = record?.contentKey ?? contentKeyOf(entries)
  const content = coreWithKey(cores, contentKey)
  const needed = content ? [await contentHeadNeeded(entries, content, options.signal)] : []
  const lacking = await unreached(cores, [
    ...(record?.cores ?? []),
    ...(record?.seen ?? []),
    ...needed
  ])
  if (lacking.length > 0 && !options.force) {
    throw damagedStoreError(folder, describeRefusal(lacking, cores, { key, contentKey }))
  }
  const losses = [
    ...(lacking.length > 0 ? [describeUnreached(lacking, cores, { key, contentKey })] : []),
    ...(record?.unread.length ? [describeUnread(record.unread)] : [])
  ]

  const wasOriginal = store.isOriginal
  // Until all is done it counts as a copy, so that a kill leaves nothing half given up and writable.
  await store.setOriginal(false)
  async function prepare(drive: Drive): Promise<void> {
    await restartIndex(drive)
    const pruned = await store.pruneRecord(drive)
    if (pruned.isAheadOf(drive)) await store.savePruneRecord(await pruned.cutBackTo(drive))
    if (losses.length === 0) return
    options.onNote?.(
      `giving up what this copy lacks, which clones will drop: ${losses.join(', and ')}`
    )
    await startNewFork(drive, lacking, options)
  }
  await store.withDrive(key, { access: 'sign', prepare }, async (drive) => {
    const inPlace = InPlace.of(drive)
    if (inPlace?.isUsed && !wasOriginal) {
      await inPlace.folders.adopt()
      await inPlace.save(inPlace.record)
    }
    await store.setOriginal(true)
  })
}

/** Takes the peers' newer version if it extends ours. The store remembers any head that it does not reach. */
async function catchUpWithPeers(store: Store, key: Buffer, options: AdoptOptions): Promise<void> {
  const { cores, folder } = store
  const entries = coreWithKey(cores, key)!
  const auths = [entries, coreWithKey(cores, contentKeyOf(entries))].flatMap((core) => core ?? [])
  const own: DriveCopy = {
    name: folder,
    knownHeads: auths,
    cores: (key) => Promise.resolve([copyOf(coreWithKey(cores, key)!)])
  }
  // They are met through a scratch store, since Hypercore would follow a later fork and drop our files.
  const scratch = temporaryPath(folder)
  const ownSeeder = await seederIn(folder, key, [store.database!])
  let comparison: Comparison
  let isComplete: boolean
  try {
    const peers = await PeerCopies.connect(key, { scratch, ownSeeder, needsAll: true }, options)
    try {
      comparison = await compareCopies(auths, own, [peers])
      isComplete =
        comparison.diverged.length === 0 && (await peers.hasEntriesFrom(entries.head.length))
    } finally {
      await peers.close()
    }
  } finally {
    await rm(scratch, { recursive: true, force: true })
  }

  await store.noteHeads(comparison.seen)
  // Within a fork, Hypercore itself takes only what extends our tree.
  const isSafe = ({ key, head }: SeenHead): boolean =>
    head.fork <= coreWithKey(cores, key)!.head.fork ||
    comparison.shared.some((shared) => shared.head === head)
  if (isComplete && comparison.seen.every(isSafe)) {
    await store.withDrive(key, { access: 'store' }, (drive) => download(drive, options))
  }
}

async function download(drive: Drive, options: AdoptOptions): Promise<void> {
  const before = drive.version
  const swarm = await Swarm.of(drive, options)
  await closeAfter(swarm, async () => {
    await swarm.synchronized(drive.core, options)
    // Content that no entry names has taken up blocks too, and a write must come after them.
    await catchUp((await drive.hyperdrive.getBlobs()).core, options)
  })
  for await (const { path, status, reason } of cloneInto(drive, ['/'], options)) {
    if (status !== 'unavailable') continue
    // Peers have nothing to add to a file that is kept in place.
    if (drive.isInPlace((await resolveFile(drive, path, { wait: false })) ?? { blob: null }))
      continue
    const cure = 'run adopt again when a peer has it, or by force (--force) to go on without it'
    if (!options.force) throw new HashesError('BLOCK_NOT_AVAILABLE', `${reason}; ${cure}`, { path })
    options.onNote?.(`${path}: its content is not stored here`)
  }
  if (drive.version !== before) await linkAll(drive, before)
  const news =
    drive.version === before
      ? 'no newer version'
      : `version ${drive.version}, and this copy had ${before}`
  options.onNote?.(`the peers have ${news}`)
}
