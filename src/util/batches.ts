// Small files are worked on in batches, since one step of a generator costs as much as one file.
import { concurrently } from './async.js'
import { MiB } from './bytes.js'
import { sizeOfFile } from './progress.js'

const BATCH_FILES = 256
const BATCH_BYTES = 2 * MiB

/** `concurrently`, over batches that are split so that no small file waits for a large one. */
export function concurrentBatches<T, R>(
  batches: AsyncIterable<readonly T[]> | Iterable<readonly T[]>,
  work: (items: T[], signal: AbortSignal) => R | Promise<R>,
  { sizeOf, signal }: { readonly sizeOf: (item: T) => number; readonly signal?: AbortSignal }
): AsyncGenerator<R> {
  async function* split(): AsyncGenerator<{ items: T[]; size: number }> {
    for await (const batch of batches) {
      let part = { items: [] as T[], size: 0 }
      for (const item of batch) {
        const isFull = part.items.length === BATCH_FILES || part.size + sizeOf(item) > BATCH_BYTES
        if (isFull && part.items.length > 0) {
          yield part
          part = { items: [], size: 0 }
        }
        part.items.push(item)
        part.size += sizeOf(item)
      }
      if (part.items.length > 0) yield part
    }
  }
  const window = { limit: 16, behind: 64, sizeOf: sizeOfFile, signal }
  return concurrently(split(), ({ items }, stop) => work(items, stop), window)
}
