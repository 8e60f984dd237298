// Which blocks of a core are stored here, and how large they are. No block is read for that.
import flat from 'flat-tree'
import { batches } from '../../util/batches.js'
import type { Hypercore } from '../core-types.js'
import { readBitfieldPage, type CoreStorage, type Head } from '../internals/storage.js'
import { storedNodes } from '../proof/prover.js'
import { BLOCKS_PER_PAGE, BlockSet, type BlockRange } from './block-set.js'

/** The blocks that a core's bitfield says are stored. */
export async function heldBlocks({
  storage,
  head
}: {
  readonly storage: CoreStorage
  readonly head: Head
}): Promise<BlockSet> {
  const held = new BlockSet()
  for (let number = 0; number * BLOCKS_PER_PAGE < head.length; number++) {
    const page = await readBitfieldPage(storage, number)
    if (page) held.addPage(number, page)
  }
  return held
}

/** The size of some stored blocks, by the few nodes of the tree that cover each run of them. */
export async function bytesIn(core: Hypercore, ranges: Iterable<BlockRange>): Promise<number> {
  const nodes = storedNodes(core)
  let bytes = 0
  for await (const batch of batches(coveringNodes(ranges), 1024))
    for (const node of await Promise.all(batch.map(nodes))) bytes += node?.size ?? 0
  return bytes
}

function* coveringNodes(ranges: Iterable<BlockRange>): Generator<number> {
  for (const { start, end } of ranges) {
    for (let index = start, depth = 0; index < end; index += 2 ** depth, depth = 0) {
      while (index % 2 ** (depth + 1) === 0 && index + 2 ** (depth + 1) <= end) depth++
      yield flat.index(depth, index / 2 ** depth)
    }
  }
}
