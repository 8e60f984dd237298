// Small contents that are in memory, hashed by workers many to a job.
import { totalLength } from '../util/bytes.js'
import type { Digested } from './hashes.js'
import { DIGEST_CONTENTS, digestContents } from './workers/hash-jobs.js'
import { JobQueue } from './workers/job-queue.js'
import { hashesIn } from './workers/joined-digests.js'
import { onWorker, POOL_SIZE } from './workers/pool.js'
import { copyInto, returnSlab, SLAB_SIZE, takeSlab } from './workers/slabs.js'

export interface SmallContent {
  /** They add up to no more than `SMALL_CONTENT`. */
  readonly blocks: readonly Uint8Array[]
  readonly names: readonly string[]
}

const queue = new JobQueue(digestJob, ({ blocks }) => totalLength(blocks), SLAB_SIZE)

async function digestJob(contents: SmallContent[], inline: boolean): Promise<Digested[]> {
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
  const packed = { bytes, ends, names: contents.map(({ names }) => names.join()) }
  // The calling thread is busy reading the contents, so one core is left to it.
  const found = await (inline
    ? digestContents(packed)
    : onWorker(DIGEST_CONTENTS, packed, POOL_SIZE - 1))
  returnSlab(bytes)
  return found.map((digests, at) => ({
    size: ends[at]! - (ends[at - 1] ?? 0),
    hashes: hashesIn(digests, contents[at]!.names)
  }))
}

export function digestSmall(contents: readonly SmallContent[]): Promise<Digested[]> {
  return queue.add(contents) as Promise<Digested[]>
}
