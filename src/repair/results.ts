// What a repair tells: the files that it mended, those that are lost, and the state of the store.
import { BlockSet } from '../cores/blocks/block-set.js'
import { filesUnder } from '../cores/entries/listing.js'
import { describeVersions } from '../cores/entries/writes.js'
import type { Hyperdrive } from '../cores/types.js'
import { ownersOf } from '../drive/owners.js'
import type { Store } from '../store/store.js'
import type { Filled } from './rebuild-core.js'

/** A file that had damaged content. */
export interface FileRepair {
  /** In the drive. */
  readonly path: string
  readonly status: 'repaired' | 'lost'
  /** For content that has since been replaced or removed, a version of the drive that has it. */
  readonly version?: number
  readonly reason?: string
}

/** The last result of a repair. */
export interface StoreRepair {
  /** The store's folder. */
  readonly path: string
  /** A `sound` store was not changed. A `salvaged` one still lacks something, which `reason` names. */
  readonly status: 'sound' | 'restored' | 'salvaged'
  readonly key: string
  readonly version: number
  readonly writable: boolean
  /** Where the damaged store is kept, if a new one was built. */
  readonly kept?: string
  /** The copies whose history has parted from the store's. */
  readonly diverged?: readonly string[]
  readonly reason?: string
}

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

  const losses = [
    store.damage?.error.reason,
    lostFiles > 0 && 'some content is lost; run repair with another copy, or add those files again',
    otherLosses && `${otherLosses} of the other cores in the store have lost blocks`
  ].filter(Boolean)
  const keyLost = store.isWriter && !store.hasSecretKey
  const tellsOfWrites = !store.damage && (changed || Boolean(store.record?.seen.length))
  const reasons = [...losses, keyLost && KEY_LOST, tellsOfWrites && store.whyReadOnly]
  return {
    path: store.folder,
    status: losses.length > 0 ? 'salvaged' : changed ? 'restored' : 'sound',
    key: key.toString('hex'),
    version,
    writable: store.takesWrites,
    kept,
    reason: reasons.filter(Boolean).join('. Also, ') || undefined,
    ...(diverged?.length && { diverged })
  }
}

const KEY_LOST =
  'its secret key is lost, so it is read-only; repair --from a backup of the store brings the key back'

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
  await store.withDrive(key, { access: 'store' }, async (drive) => {
    for (const { start, end } of unowned.ranges()) await drive.blobs!.core.clear(start, end)
  })
}

/** Names the files of the mended and lost blocks, and adds all of their blocks to `owned`. */
async function* fileRepairs(
  drive: Hyperdrive,
  { mended, lost }: Filled,
  owned: BlockSet,
  signal?: AbortSignal
): AsyncGenerator<FileRepair> {
  const touched = BlockSet.of([...mended.ranges(), ...lost.ranges()])
  for await (const { file, ranges, version } of ownersOf(drive, touched, signal)) {
    let [missing, all] = [0, 0]
    for (const { start, end } of ranges) {
      for (let index = start; index < end; index++, all++) if (lost.has(index)) missing++
      owned.addRange({ start, end })
    }
    const when = version === undefined ? '' : `as it was at version ${version}`
    const loss = missing > 0 ? `no copy has ${missing} of its ${all} blocks` : ''
    const reason = [when, loss].filter(Boolean).join(', ') || undefined
    yield { path: file.path, status: missing > 0 ? 'lost' : 'repaired', version, reason }
  }
}

/** The stretches of the listing, and the writes in the history, that no copy has. */
async function* lostEntries(drive: Hyperdrive, lost: BlockSet): AsyncGenerator<FileRepair> {
  if (lost.size === 0) return
  for await (const { path, problem } of filesUnder(drive, '/', { wait: false, pastDamage: true })) {
    if (problem?.damaged)
      yield { path, status: 'lost', reason: problem.reason.replace(/;[^;]*$/, '') }
  }
  for (const range of lost.ranges()) {
    const versions = describeVersions(range)
    yield { path: '/', status: 'lost', reason: `no copy has the writes that made ${versions}` }
  }
}
