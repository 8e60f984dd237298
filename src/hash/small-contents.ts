// Small contents that are in memory, hashed by workers many to a job.
import { totalLength } from '../util/bytes.js'
import type { Digested } from './hashes.js'
import { DIGEST_CONTENTS, type Packed } from './workers/hash-jobs.js'
import { JobQueue } from './workers/job-queue.js'
import type { Job } from './workers/job.js'
import { onWorker, POOL_SIZE } from './workers/pool.js'
import { copyInto, returnSlab, SLAB_SIZE, takeSlab } from './workers/slabs.js'

export const SMALL_CONTENT = SLAB_SIZE / 2

export interface Content<Task> {
  readonly blocks: readonly Uint8Array[]
  readonly task: Task
}

/** A queue that lays contents side by side in a slab, and runs `job` on up to `workers` threads. */
export function packedQueue<Task, Result>(
  job: Job<Packed<Task>, Result[]>,
  workers: number
): JobQueue<Content<Task>, Result> {
  return new JobQueue(async (contents, inline) => {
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
    const packed = { bytes, ends, tasks: contents.map(({ task }) => task) }
    const results = await (inline ? job.run(packed) : onWorker(job, packed, workers))
    returnSlab(bytes)
    return results
  }, SLAB_SIZE)
}

// The calling thread is busy reading the contents, so one core is left to it.
const digests = packedQueue(DIGEST_CONTENTS, POOL_SIZE - 1)

/** The blocks must add up to no more than `SMALL_CONTENT`. */
export async function digestSmall(
  blocks: readonly Uint8Array[],
  names: readonly string[]
): Promise<Digested> {
  const size = totalLength(blocks)
  return { size, hashes: await digests.add({ blocks, task: names }, size) }
}
