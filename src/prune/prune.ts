import { realpath } from 'node:fs/promises'
import { BlockSet } from '../cores/blocks/block-set.js'
import { getBlock } from '../cores/blocks/get-block.js'
import { bytesIn, heldBlocks } from '../cores/blocks/held.js'
import type { Hypercore } from '../cores/core-types.js'
import { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/keys.js'
import { storedState } from '../cores/internals/storage.js'
import { storedNodes } from '../cores/proof/prover.js'
import { pruneConflictError, withWriteErrors } from '../cores/writable.js'
import { exists } from '../local/platform/operations.js'
import { damagedStoreError } from '../store/examine.js'
import { isStore } from '../store/folder.js'
import { withDrive, type DriveInput } from '../store/handle.js'
import { readHeadRecord } from '../store/head-record.js'
import { buildingSites, keptStores } from '../store/kept-stores.js'
import { PruneRecord } from '../store/prune-record.js'
import { coreWithKey } from '../store/rocksdb/database.js'
import { dbFolder } from '../store/rocksdb/files.js'
import { Store } from '../store/store.js'
import { alsoUntil, concurrently, withLock } from '../util/async.js'
import { HashesError, invalidArgument, isCount, onFile } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import { dropContent } from './drop.js'
import { PrunePlan } from './plan.js'
import type { PruneResult, PruneRun, PruneSummary } from './results.js'

/** Options of `prune`. One of `path`, `before` and `all` is needed. */
export interface PruneOptions extends Pick<TaskOptions, 'signal' | 'onActivity'> {
  /** Take down the removed and replaced files at or below this path. */
  readonly path?: string
  /** Keep this version and all later ones readable. */
  readonly before?: number
  /** Drop all that no present file uses, and the blocks of failed writes too. */
  readonly all?: boolean
  /** Give the same results, and change nothing. */
  readonly dryRun?: boolean
  /** Told of what stays without failing the prune, such as deleted files that a reader has open. */
  readonly onNote?: (note: string) => void
}

type Totals = Pick<PruneSummary, 'bytes' | 'present' | 'problems'>

/**
 * Drops the content of removed and replaced files from a store, for good. The history and all present
 * files stay, and so does what may be the last good copy of a file. The first result comes when it is done.
 */
export function prune(input: DriveInput, options: PruneOptions = {}): PruneRun {
  const { dryRun, onNote, signal } = options
  const counts = { pruned: 0, kept: 0 }
  let totals: Totals = { bytes: 0, present: 0, problems: [] }
  let isFinished = false

  async function* run(): AsyncGenerator<PruneResult> {
    assertScope(options)
    // Opening a store for writing would wipe this mark out.
    const record =
      typeof input === 'string' && (await isStore(input)) && (await readHeadRecord(input))
    if (record && record !== 'damaged' && record.state === 'salvaged')
      throw salvagedError(input as string)
    const { results, ...rest } = await withDrive(
      input,
      { readOnly: dryRun, onNote, signal },
      (hashed) => pruneDrive(Drive.of(hashed), options)
    )
    totals = rest
    for (const result of results) {
      counts[result.status]++
      yield result
    }
    isFinished = true
  }

  const results = run()
  return {
    [Symbol.asyncIterator]: () => results,
    get summary() {
      const isComplete =
        totals.problems.length === 0 && (options.path === undefined || counts.kept === 0)
      return { ok: isFinished && isComplete, counts: { ...counts }, ...totals }
    }
  }
}

function assertScope({ path, before, all }: PruneOptions): void {
  if (path === '')
    throw invalidArgument('the path is empty; name a file or a folder, or / for all of them')
  if (path === undefined && before === undefined && !all)
    throw invalidArgument(
      'say what to drop: a path, a version to keep from ("before", --before), or all that no present file uses ("all", --all)'
    )
  if (all && (path ?? before) !== undefined)
    throw invalidArgument(
      '"all" (--all) takes no path and no "before" (--before); give one or the other'
    )
}

function salvagedError(folder: string): HashesError {
  const reason =
    'a repair could not make it whole, so its history may hold the last copy of a file; repair it from another copy or add the lost files again, and then prune'
  return damagedStoreError(folder, reason)
}

/** The drive's store, if that is sound enough to tell what it can do without. */
function storeToPrune(drive: Drive, { before, dryRun }: PruneOptions): Store {
  const { live, folder, version } = drive
  if (live.core.contiguousLength < live.core.length) {
    const reason =
      'it lacks a part of its list of files, so it cannot tell what is in use; run clone to its end, and then prune'
    throw new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: folder })
  }
  const store = Store.of(drive)
  if (!store)
    throw invalidArgument("prune needs a store's path, or the drive that openStore gave for it")
  if (store.damage) throw store.damage.error
  if (store.isSalvaged) throw salvagedError(folder)
  const whyReadOnly = dryRun ? store.whyReadOnly : drive.owner!.whyReadOnly
  if (whyReadOnly) throw new HashesError('READ_ONLY', whyReadOnly, { path: folder })
  if (before !== undefined && !(isCount(before) && before >= 1 && before <= version))
    throw invalidArgument(
      `has no version ${before}; choose from 1 to ${version}, which its history (log) lists`,
      folder
    )
  return store
}

async function pruneDrive(
  drive: Drive,
  given: PruneOptions
): Promise<Totals & { results: Iterable<PruneResult> }> {
  const store = storeToPrune(drive, given)
  const options = alsoUntil(store.presence.moved, given)
  if (options.dryRun) return planAndDrop(store, drive, options)
  if (drive.prunes % 2 === 1) throw pruneConflictError(drive)
  // Writes that were called before it end first, and later ones are refused.
  return drive.contentQueue.add(async () => {
    drive.prunes++
    try {
      return await withLock(drive.entryLock(), () => planAndDrop(store, drive, options))
    } finally {
      drive.prunes++
    }
  })
}

async function planAndDrop(
  store: Store,
  drive: Drive,
  options: PruneOptions
): Promise<Totals & { results: Iterable<PruneResult> }> {
  const { before, all = false, dryRun, signal, onNote } = options
  const path = options.path === undefined ? undefined : keyOf(options.path)
  const { version } = drive
  const { core } = drive.blobs!
  const held = await heldContent(drive)
  // A batch that an app has not flushed yet has blocks that no entry names.
  const lengthAtOpen = coreWithKey(store.cores, core.key)?.head.length ?? 0
  const unnamedBelow = all ? lengthAtOpen : 0
  const plan = await PrunePlan.make(drive, { path, before, unnamedBelow }, held, options)

  const readBlock = (from: Hypercore) => (index: number) =>
    getBlock(from, index, { wait: false }).catch(() => null)
  const pruned = (
    await (
      await store.pruneRecord(drive)
    ).stillPruned({
      version,
      entryBlock: readBlock(drive.core),
      contentBlock: readBlock(core),
      contentFork: core.fork,
      held
    })
  ).without(plan.present)
  pruned.addAll(plan.blocks)
  const bytes = await bytesIn(core, pruned.within(held).ranges())

  const problems: string[] = []
  if (path !== undefined && plan.chosen === 0) {
    const never =
      before === undefined
        ? 'ever removed or replaced'
        : `removed or replaced before version ${before}`
    problems.push(
      `${path}: nothing there was ${never}; check the path, and remove the files first (rm)`
    )
  }
  if (drive.version !== version) throw pruneConflictError(drive)
  if (!dryRun) {
    const dropping = withWriteErrors(
      drive,
      dropContent(store, drive, { pruned, held, signal, onNote })
    )
    // A signal's reason is no failure to write.
    problems.push(...(await dropping.finally(() => signal?.throwIfAborted())))
  }
  for (const folder of await foldersThatMayHold(store.folder, core.key, plan.blocks)) {
    const problem = `${folder} was left by a repair, and may still hold the content; delete it when you no longer need it`
    if (path === undefined) onNote?.(problem)
    else problems.push(problem)
  }
  return {
    results: plan.results,
    bytes,
    present: path === undefined ? 0 : plan.presentFiles,
    problems
  }
}

/** The stored blocks, but for the empty ones by which clones find their way to a new fork. */
async function heldContent({ blobs }: Drive): Promise<BlockSet> {
  const { core } = blobs!
  const held = await heldBlocks(storedState(core))
  if (core.fork === 0) return held
  const nodes = storedNodes(core)
  const empty = new BlockSet()
  for await (const leaf of concurrently(held, (index) => nodes(2 * index)))
    if (leaf?.size === 0) empty.add(leaf.index / 2)
  return held.without(empty)
}

/** The damaged stores and unfinished new ones beside a store, unless they were made after these blocks had gone. */
async function foldersThatMayHold(
  store: string,
  contentKey: Buffer,
  blocks: BlockSet
): Promise<string[]> {
  if (blocks.pages.size === 0) return []
  const real = await onFile(store, realpath(store))
  const folders: string[] = []
  for (const folder of [...(await keptStores(real)), ...buildingSites(real)]) {
    if (!(await exists(dbFolder(folder)))) continue
    const record = await PruneRecord.read(folder, contentKey)
    if (record.isUnfinished || blocks.without(record.blocks).pages.size > 0) folders.push(folder)
  }
  return folders
}
