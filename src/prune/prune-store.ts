// One prune of a store that has been found fit for it.
import { BlockSet } from '../cores/blocks/block-set.js'
import { bytesIn, heldBlocks } from '../cores/blocks/held.js'
import type { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/keys.js'
import { storedState } from '../cores/internals/storage.js'
import { storedNodes } from '../cores/proof/prover.js'
import { pruneConflictError, withWriteErrors } from '../cores/writable.js'
import { leftByRepairs } from '../store/kept-stores.js'
import { storedDriveOf } from '../store/prune-record.js'
import { coreWithKey } from '../store/rocksdb/database.js'
import { Store } from '../store/store.js'
import { concurrently } from '../util/async.js'
import { formatBytes } from '../util/text.js'
import { dropContent } from './drop.js'
import { PrunePlan } from './plan.js'
import type { PruneRequest, PruneResult, PruneSummary } from './types.js'

export interface Pruned extends Pick<PruneSummary, 'bytes' | 'present' | 'problems'> {
  readonly results: Iterable<PruneResult>
}

export async function pruneStore(
  store: Store,
  drive: Drive,
  options: PruneRequest
): Promise<Pruned> {
  const { before, all = false, dryRun, signal, onNote } = options
  const path = options.path === undefined ? undefined : keyOf(options.path)
  const { version } = drive
  const { core } = drive.blobs!
  const held = await heldContent(drive)
  // A batch that an app has not flushed yet has blocks that no entry names.
  const settledBelow = coreWithKey(store.cores, core.key)?.head.length ?? 0
  const plan = await PrunePlan.make(drive, { path, before, all, settledBelow }, held, options)

  const record = await store.pruneRecord(drive)
  const pruned = await record.stillPruned({ ...storedDriveOf(drive, held), present: plan.spared })
  pruned.addAll(plan.blocks)
  const bytes = await bytesIn(
    core,
    pruned
      .within(held)
      .without(drive.owner!.inPlace ?? new BlockSet())
      .ranges()
  )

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
  for (const location of plan.stillInFolders)
    problems.push(`${location} is still in its folder, which prune never changes; delete it there`)
  if (plan.unnamedBytes > 0)
    onNote?.(
      `${formatBytes(plan.unnamedBytes)} of failed writes stay, which may hold a part of any file; "all" (--all) drops them, with the rest of the history`
    )
  for (const folder of plan.blocks.pages.size > 0
    ? await leftByRepairs(store.folder, drive.core.key)
    : []) {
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
