// Where a repair looks for a core's blocks and tree. No copy is trusted: the signed tree decides.
import flat from 'flat-tree'
import type { BlockSet } from '../cores/blocks/block-set.js'
import { readRecord, type Head, type TreeNode } from '../cores/internals/storage.js'
import { leafOf, parentOf, type NodeSource, type SignedTree } from '../cores/proof/signed-tree.js'
import { heldBlocks, type StoredCore } from '../store/rocksdb/database.js'

export type BlockSource = (index: number) => Promise<Buffer | null>

/** One copy of a core. */
export interface CoreCopy {
  readonly head: Head
  readonly node: NodeSource
  readonly block: BlockSource
  /** The blocks that it should have, or null if that is not known. */
  held(): Promise<BlockSet | null>
}

export function storedCopy(core: StoredCore): CoreCopy {
  const { head, storage } = core
  return {
    head,
    node: async (index) => {
      const node = await readRecord(storage, (batch) => batch.getTreeNode(index)).catch(() => null)
      return node && { ...node, index }
    },
    block: (index) => readRecord(storage, (batch) => batch.getBlock(index)).catch(() => null),
    held: () => heldBlocks(core).catch(() => null)
  }
}

export async function firstOf<T>(
  sources: readonly ((index: number) => Promise<T | null>)[],
  index: number
): Promise<T | null> {
  for (const source of sources) {
    const found = await source(index)
    if (found) return found
  }
  return null
}

const NODES_KEPT = 200_000

/** Works a node out from what lies below it: stored nodes where there are any, and else blocks. */
export function computedNodes(
  stored: readonly NodeSource[],
  blocks: readonly BlockSource[]
): NodeSource {
  const known = new Map<number, Promise<TreeNode | null>>()
  const storedOrComputed = async (index: number): Promise<TreeNode | null> =>
    (await firstOf(stored, index)) ?? computed(index)

  async function compute(index: number): Promise<TreeNode | null> {
    if (index % 2 === 0) {
      const block = await firstOf(blocks, index / 2)
      return block && leafOf(index / 2, block)
    }
    const [leftIndex, rightIndex] = flat.children(index)
    const left = await storedOrComputed(leftIndex)
    const right = left && (await storedOrComputed(rightIndex))
    return right && parentOf(left, right)
  }

  function computed(index: number): Promise<TreeNode | null> {
    if (known.size >= NODES_KEPT) known.clear()
    if (!known.has(index)) known.set(index, compute(index))
    return known.get(index)!
  }
  return computed
}

/** The true block, and the place of the first source that has it. */
export async function provedBlock(
  tree: SignedTree,
  sources: readonly BlockSource[],
  index: number
): Promise<{ block: Buffer; source: number } | null> {
  if (!(await tree.leaf(index))) return null
  for (const [source, read] of sources.entries()) {
    const block = await read(index)
    if (block && (await tree.proves(index, block))) return { block, source }
  }
  return null
}
