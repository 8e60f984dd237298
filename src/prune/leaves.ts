// Comparing stored content by the hashes of its blocks, which the tree holds, so that none of it is read.
import { createHash } from 'node:crypto'
import { ownRange } from '../cores/blocks/blobs.js'
import { BlockSet, indexesIn } from '../cores/blocks/block-set.js'
import type { BlobId } from '../cores/core-types.js'
import { storedNodes } from '../cores/proof/prover.js'
import type { Hypercore } from '../cores/types.js'
import { concurrently } from '../util/async.js'
import { SpillMap } from '../util/spill/map.js'

function leavesOf(
  core: Hypercore,
  blocks: Iterable<number>
): AsyncIterable<{ index: number; hash: string | undefined }> {
  const nodes = storedNodes(core)
  return concurrently(blocks, async (index) => ({
    index,
    hash: (await nodes(2 * index))?.hash.toString('hex')
  }))
}

/** It is the same for two blobs with the same blocks, and undefined where that cannot be told. */
export async function digestOfLeaves(core: Hypercore, blob: BlobId): Promise<string | undefined> {
  if (blob.blockMap) return undefined
  const digest = createHash('sha256')
  for await (const { hash } of leavesOf(core, indexesIn([ownRange(blob)]))) {
    if (!hash) return undefined
    digest.update(hash)
  }
  return digest.digest('hex')
}

/** Those of `candidates` that have the same bytes as one of `blocks`. */
export async function copiesAmong(
  core: Hypercore,
  candidates: BlockSet,
  blocks: BlockSet
): Promise<BlockSet> {
  const hashes = new SpillMap<true>()
  for await (const { hash } of leavesOf(core, blocks)) if (hash) hashes.set(hash, true)
  const copies = new BlockSet()
  for await (const { index, hash } of leavesOf(core, candidates))
    if (hash && hashes.has(hash)) copies.add(index)
  return copies
}
