// What a repair tells: the files that it mended, those that are lost, and the state of the store.
import { BlockSet } from '../cores/blocks/block-set.js'
import type { Drive } from '../cores/drive.js'
import { filesUnder } from '../cores/entries/listing.js'
import { describeVersions } from '../cores/entries/writes.js'
import { dropBlocks } from '../cores/internals/drop-blocks.js'
import { ownersOf } from '../drive/verify/owners.js'
import { damagedStoreError } from '../store/examine.js'
import { InPlace } from '../store/in-place/in-place.js'
import type { Store } from '../store/store.js'
import type { HashesError } from '../util/errors.js'
import type { Filled } from './rebuild-core.js'

/** A file that had damaged content. */
export interface FileRepair {
  /** In the drive. */
  readonly path: string
  /** A `lost` file has blocks that no copy had. */
  readonly status: 'repaired' | 'lost'
  /** For content that has since been replaced or removed, a version of the drive that has it. */
  readonly version?: number
  /** Which version was damaged, and what is lost of it, in words. */
  readonly reason?: string
  /** For a file in place: where the file that was replaced is kept. */
  readonly kept?: string
  /** On `lost`: the same as an error. */
  readonly error?: HashesError
}

/** The last result of a repair. */
export interface StoreRepair {
  /** The store's folder. */
  readonly path: string
  /** A `sound` store was not changed. A `salvaged` one still lacks something, which `reason` names. */
  readonly status: 'sound' | 'restored' | 'salvaged'
  /** The drive's key, in hex. */
  readonly key: string
  /** The drive's version now. */
  readonly version: number
  /** Whether the store takes writes. */
  readonly writable: boolean
  /** Where the damaged store is kept, if a new one was built. */
  readonly kept?: string
  /** The copies whose history has parted from the store's. */
  readonly diverged?: readonly string[]
  /** What is lost, and why the store is read-only, each with its cure. */
  readonly reason?: string
  /** On `salvaged`: the same as an error. */
  readonly error?: HashesError
}

/** A result of `repair`. Only the last has a `key`. */
export type RepairResult = FileRepair | StoreRepair

/** What a repair did. */
export interface RepairOutcome {
  readonly key: Buffer
  readonly changed: boolean
  readonly diverged?: readonly string[]
  readonly entries?: Filled
  readonly content?: Filled
  /** How many of an app's own cores have lost blocks. */
  readonly otherLosses?: number
  readonly kept?: string
}

const NOTHING: Filled = { mended: new BlockSet(), lost: new BlockSet() }

/** Yields the files that were damaged, and returns the state of the store. */
export async function* reportRepair(
  store: Store,
  outcome: RepairOutcome,
  mendFiles: () => AsyncGenerator<FileRepair, Record<FileRepair['status'] | 'unread', number>>,
  signal?: AbortSignal
): AsyncGenerator<FileRepair, StoreRepair> {
  const {
    key,
    changed,
    entries = NOTHING,
    content = NOTHING,
    otherLosses,
    kept,
    diverged
  } = outcome
  const drive = await store.openDrive(key, { access: 'read' }, () => store.closeDatabase())
  const { version } = drive
  const hasFolders = InPlace.of(drive)?.isUsed && !store.damage
  const owned = new BlockSet()
  let lostFiles = 0
  try {
    for await (const result of fileRepairs(drive, content, owned, signal)) {
      if (result.status === 'lost') lostFiles++
      yield result
    }
    yield* lostEntries(drive, entries.lost)
  } finally {
    await drive.close()
  }
  if (!store.damage) await dropUnowned(store, key, content.lost, owned)
  const inPlace = hasFolders ? yield* mendFiles() : { repaired: 0, lost: 0, unread: 0 }

  const losses = [
    store.damage?.error.reason,
    lostFiles > 0 && 'some content is lost; run repair with another copy, or add those files again',
    inPlace.lost > 0 && 'some files in place could not be mended; run repair with another copy',
    inPlace.unread > 0 && 'some files in place could not be read; verify says why',
    otherLosses && `${otherLosses} of the other cores in the store have lost blocks`
  ].filter(Boolean)
  const keyLost = store.isWriter && !store.hasSecretKey
  const tellsOfWrites = !store.damage && (changed || Boolean(store.record?.seen.length))
  const reasons = [...losses, keyLost && KEY_LOST, tellsOfWrites && store.whyReadOnly]
  const reason = reasons.filter(Boolean).join('. Also, ') || undefined
  return {
    path: store.folder,
    status: losses.length > 0 ? 'salvaged' : changed || inPlace.repaired > 0 ? 'restored' : 'sound',
    key: key.toString('hex'),
    version,
    writable: store.takesWrites,
    kept,
    reason,
    ...(losses.length > 0 && { error: damagedStoreError(store.folder, reason!) }),
    ...(diverged?.length && { diverged })
  }
}

const KEY_LOST =
  'its secret key is lost, so it is read-only; a repair from a backup of the store (--from) brings the key back'

/** Lost blocks of a write that never got its entry would count as damage for ever. */
async function dropUnowned(
  store: Store,
  key: Buffer,
  lost: BlockSet,
  owned: BlockSet
): Promise<void> {
  const unowned = new BlockSet()
  for (const index of lost) if (!owned.has(index)) unowned.add(index)
  if (unowned.size === 0) return
  await store.withDrive(key, { access: 'store' }, (drive) => dropBlocks(drive.blobs!.core, unowned))
}

/** Names the files of the mended and lost blocks, and adds all of their blocks to `owned`. */
async function* fileRepairs(
  drive: Drive,
  { mended, lost }: Filled,
  owned: BlockSet,
  signal?: AbortSignal
): AsyncGenerator<FileRepair> {
  const touched = BlockSet.of([...mended.ranges(), ...lost.ranges()])
  for await (const { file, ranges, version } of ownersOf(drive, touched, signal)) {
    let missing = 0
    let all = 0
    for (const { start, end } of ranges) {
      for (let index = start; index < end; index++, all++) if (lost.has(index)) missing++
      owned.addRange({ start, end })
    }
    const when = version === undefined ? '' : `as it was at version ${version}`
    const loss = missing > 0 ? `no copy has ${missing} of its ${all} blocks` : ''
    const reason = [when, loss].filter(Boolean).join(', ') || undefined
    yield missing > 0
      ? { ...lostFile(file.path, reason!), version }
      : { path: file.path, status: 'repaired', version, reason }
  }
}

/** The stretches of the listing, and the writes in the history, that no copy has. */
async function* lostEntries(drive: Drive, lost: BlockSet): AsyncGenerator<FileRepair> {
  if (lost.size === 0) return
  for await (const { path, problem } of filesUnder(drive, '/', { wait: false, pastDamage: true })) {
    if (problem?.damaged) yield lostFile(path, problem.reason.replace(/;[^;]*$/, ''))
  }
  for (const range of lost.ranges()) {
    const versions = describeVersions(range)
    yield lostFile('/', `no copy has the writes that made ${versions}`)
  }
}

export function lostFile(path: string, reason: string): FileRepair {
  return { path, status: 'lost', reason, error: damagedStoreError(path, reason) }
}
