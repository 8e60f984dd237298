// Makes one core again, from all of its copies.
import { BlockSet } from '../cores/blocks/block-set.js'
import type { Auth, Head } from '../cores/internals/storage.js'
import { SignedTree } from '../cores/proof/signed-tree.js'
import type { RecordedCore } from '../store/head-record.js'
import { compareHeads } from '../store/lineage.js'
import { NO_HEAD } from '../store/rocksdb/database.js'
import type { CoreWriter } from '../store/rocksdb/raw-cores.js'
import { concurrently } from '../util/async.js'
import type { FileTask } from '../util/progress.js'
import type { CoreCopies } from './copies.js'
import { findProvedBlock } from './find-blocks.js'

export interface CorePlan {
  readonly tree: SignedTree
  /** The blocks that the new core should have. */
  readonly held: BlockSet
}

export interface Filled {
  /** Blocks that the store could not give as it lay, and something else did. */
  readonly mended: BlockSet
  readonly lost: BlockSet
}

export interface RebuiltCore extends Filled {
  readonly key: Buffer
  readonly head: Head
  /** Blocks that stay in their files. */
  readonly inPlace: BlockSet
}

export interface CoreFacts {
  readonly recorded: RecordedCore | undefined
  /** The heads of other copies that lie on the store's history. */
  readonly shared: readonly Head[]
  readonly writable: boolean
  /** Whether the store's own head and bitfield can be believed. */
  readonly intact: boolean
}

const BLOCKS_AT_ONCE = 128

/** Chooses the signed head under which the most blocks can be proved, and of those the newest. */
export async function planCore(
  auth: Auth,
  copies: CoreCopies,
  facts: CoreFacts,
  signal?: AbortSignal
): Promise<CorePlan> {
  const { own, nodes } = copies
  const { recorded, shared, writable, intact } = facts
  const ours = [...own.map(({ head }) => head), ...(recorded ? [recorded.head] : [])]
  // A clone keeps its version. A writer must not stay behind any copy, or its next write would fork.
  const theirs = shared.filter(
    (head) =>
      writable || !intact || ours.length === 0 || ours.some((our) => compareHeads(head, our) < 0)
  )
  const heads = [...ours, ...theirs, NO_HEAD].sort((a, b) => compareHeads(b, a))

  let best: { tree: SignedTree; held: BlockSet; provable: number } | undefined
  for (const [at, head] of heads.entries()) {
    if (best && (best.provable >= head.length || compareHeads(head, best.tree.head) === 0)) continue
    const tree = await SignedTree.open(auth, head, nodes)
    if (!tree) continue
    const held = await heldUnder(head, copies, facts)
    const hasRival = heads
      .slice(at + 1)
      .some((older) => older.length > 0 && compareHeads(older, head) < 0)
    const provable = best || hasRival ? await countProvable(tree, held, signal) : held.size
    if (!best || provable > best.provable) best = { tree, held, provable }
    if (provable === held.size) break
  }
  // A tree that has been walked reports no node again, so the copy starts with a fresh one.
  return { tree: (await SignedTree.open(auth, best!.tree.head, nodes))!, held: best!.held }
}

/** What the store had, as far as anything tells, and beyond that what the other copies have. */
async function heldUnder(
  { length }: Head,
  { own, others, hasPeers }: CoreCopies,
  facts: CoreFacts
): Promise<BlockSet> {
  const held = new BlockSet()
  const take = (blocks: Iterable<number>, from = 0): void => {
    for (const index of blocks) if (index >= from && index < length) held.add(index)
  }
  let known = 0
  for (const copy of own) {
    const blocks = await copy.held()
    take(blocks ?? [])
    if (blocks) known = Math.max(known, copy.head.length)
  }
  if (facts.recorded && !(facts.intact && known > 0)) {
    take(BlockSet.of(facts.recorded.held))
    known = Math.max(known, facts.recorded.head.length)
  }
  if (facts.writable || hasPeers) held.addRange({ start: known, end: length })
  else for (const copy of others) take((await copy.held()) ?? [], known)
  return held
}

async function countProvable(
  tree: SignedTree,
  held: BlockSet,
  signal?: AbortSignal
): Promise<number> {
  let count = 0
  const leaves = concurrently(held, (index) => tree.leaf(index), { limit: BLOCKS_AT_ONCE, signal })
  for await (const leaf of leaves) if (leaf) count++
  return count
}

/** Writes those of `blocks` that some copy has, each one proved first. */
export async function fillCore(
  writer: CoreWriter,
  tree: SignedTree,
  blocks: BlockSet,
  copies: CoreCopies,
  { signal, onBytes }: FileTask
): Promise<Filled> {
  const filled = { mended: new BlockSet(), lost: new BlockSet() }
  const find = async (
    index: number
  ): Promise<[number, Awaited<ReturnType<typeof findProvedBlock>>]> => [
    index,
    await findProvedBlock(tree, copies.blocks, index)
  ]
  for await (const [index, found] of concurrently(blocks, find, {
    limit: BLOCKS_AT_ONCE,
    signal
  })) {
    if (!found) {
      filled.lost.add(index)
      continue
    }
    if (found.offer > 0) filled.mended.add(index)
    await writer.putBlock(index, found.block)
    onBytes?.(found.block.length)
  }
  return filled
}
