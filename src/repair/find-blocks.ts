// Where a repair looks for a core's blocks and tree. No copy is trusted: the signed tree decides.
import flat from 'flat-tree'
import QuickLRU from 'quick-lru'
import type { TreeNode } from '../cores/internals/storage.js'
import { leafOf, parentOf, type NodeOffer, type SignedTree } from '../cores/proof/signed-tree.js'
import type { BlockOffer } from '../store/core-copy.js'
import { getOrCreate } from '../util/maps.js'

export async function firstOf<T>(
  offers: readonly ((index: number) => Promise<T | null>)[],
  index: number
): Promise<T | null> {
  for (const offer of offers) {
    const found = await offer(index)
    if (found) return found
  }
  return null
}

const NODES_KEPT = 100_000

/** Works a node out from what lies below it: stored nodes where there are any, and else blocks. */
export function computedNodes(
  stored: readonly NodeOffer[],
  blocks: readonly BlockOffer[]
): NodeOffer {
  const known = new QuickLRU<number, Promise<TreeNode | null>>({ maxSize: NODES_KEPT })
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
    return getOrCreate(known, index, () => compute(index))
  }
  return computed
}

/** The true block, and the place of the first offer that has it. */
export async function findProvedBlock(
  tree: SignedTree,
  offers: readonly BlockOffer[],
  index: number
): Promise<{ block: Buffer; offer: number } | null> {
  if (!(await tree.leaf(index))) return null
  for (const [offer, read] of offers.entries()) {
    const block = await read(index)
    if (block && (await tree.proves(index, block))) return { block, offer }
  }
  return null
}
