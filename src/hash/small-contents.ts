// Small contents that are in memory, hashed by workers many to a job.
import { totalLength } from '../util/bytes.js'
import type { Digested, Hashes } from './hashes.js'
import { JobQueue } from './job-queue.js'
import { onWorker, POOL_SIZE } from './pool.js'
import { copyInto, returnSlab, SLAB_SIZE, takeSlab } from './slabs.js'
import { digestContents, type Packed } from './stream-jobs.js'

export const SMALL_CONTENT = SLAB_SIZE / 2

export interface Content<Task> {
  readonly blocks: readonly Uint8Array[]
  readonly task: Task
}

/** Lays contents side by side in a slab, for as long as `use` takes. */
export async function withPacked<Task, Result>(
  contents: readonly Content<Task>[],
  use: (packed: Packed<Task>) => Promise<Result>
): Promise<Result> {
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
  const result = await use({ bytes, ends, tasks: contents.map(({ task }) => task) })
  returnSlab(bytes)
  return result
}

const digests = new JobQueue<Content<readonly string[]>, Hashes>(
  // The calling thread is busy reading the contents, so one core is left to it.
  (contents, inline) =>
    withPacked(contents, (packed) =>
      inline ? digestContents(packed) : onWorker('digestContents', packed, POOL_SIZE - 1)
    ),
  SLAB_SIZE
)

/** The blocks must add up to no more than `SMALL_CONTENT`. */
export async function digestSmall(
  blocks: readonly Uint8Array[],
  names: readonly string[]
): Promise<Digested> {
  const size = totalLength(blocks)
  return { size, hashes: await digests.add({ blocks, task: names }, size) }
}
