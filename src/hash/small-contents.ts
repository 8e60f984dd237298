// Small contents that are in memory, hashed by workers many to a job.
import { totalLength } from '../util/bytes.js'
import type { Digested, Hashes } from './hashes.js'
import { DIGEST_CONTENTS, digestContents } from './workers/hash-jobs.js'
import { JobQueue } from './workers/job-queue.js'
import { onWorker, POOL_SIZE } from './workers/pool.js'
import { copyInto, returnSlab, SLAB_SIZE, takeSlab } from './workers/slabs.js'

export const SMALL_CONTENT = SLAB_SIZE / 2

interface Content {
  readonly blocks: readonly Uint8Array[]
  readonly names: readonly string[]
}

const digests = new JobQueue<Content, Hashes>(async (contents, inline) => {
  const bytes = takeSlab()
  const ends: number[] = []
  let end = 0
  for (const { blocks } of contents) {
    for (const block of blocks) {
      copyInto(bytes, end, block)
      end += block.length
    }
    ends.push(end)
  }
  const packed = { bytes, ends, names: contents.map(({ names }) => names) }
  // The calling thread is busy reading the contents, so one core is left to it.
  const found = await (inline
    ? digestContents(packed)
    : onWorker(DIGEST_CONTENTS, packed, POOL_SIZE - 1))
  returnSlab(bytes)
  return found
}, SLAB_SIZE)

/** The blocks must add up to no more than `SMALL_CONTENT`. */
export async function digestSmall(
  blocks: readonly Uint8Array[],
  names: readonly string[]
): Promise<Digested> {
  const size = totalLength(blocks)
  return { size, hashes: await digests.add({ blocks, names }, size) }
}
