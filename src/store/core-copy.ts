import type { BlockSet } from '../cores/blocks/block-set.js'
import { heldBlocks } from '../cores/blocks/held.js'
import { readBlock, readNode, type Head } from '../cores/internals/storage.js'
import type { NodeOffer } from '../cores/proof/signed-tree.js'
import type { StoredCore } from './rocksdb/database.js'

export type BlockOffer = (index: number) => Promise<Buffer | null>

/** One copy of a core. */
export interface CoreCopy {
  readonly head: Head
  readonly node: NodeOffer
  readonly block: BlockOffer
  /** The blocks that it should have, or null if that is not known. */
  held(): Promise<BlockSet | null>
}

/** What cannot be read is simply absent. */
export function copyOf(core: StoredCore): CoreCopy {
  const { head, storage } = core
  return {
    head,
    node: async (index) => {
      const node = await readNode(storage, index).catch(() => null)
      return node && { ...node, index }
    },
    block: (index) => readBlock(storage, index).catch(() => null),
    held: () => heldBlocks(core).catch(() => null)
  }
}
