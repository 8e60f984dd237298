import { batches, markHandled, noop } from '../../util/async.js'
import { MiB, type Bytes } from '../../util/bytes.js'
import { HashesError } from '../../util/errors.js'
import { withWriteErrors } from '../errors.js'
import { withWriteLock } from '../internals/write-lock.js'
import type { BlobId, Hyperblobs, Hyperdrive } from '../types.js'

/** Each append is signed and flushed, so larger ones are faster, but RocksDB copies each twice. */
const APPEND_BYTES = 2 * MiB
const APPEND_BLOCKS = 1024

/** Told of chunks that the store has no more use for. */
export type OnStored = (chunks: readonly Uint8Array[]) => void

export function cut(content: Uint8Array, size: number): Uint8Array[] {
  const blocks: Uint8Array[] = []
  for (let at = 0; at < content.length; at += size) blocks.push(content.subarray(at, at + size))
  return blocks
}

/** Appends blocks that must land at `offset`, or the ids that we hand out would be wrong. */
async function appendAt(
  drive: Hyperdrive,
  { core }: Hyperblobs,
  offset: number,
  blocks: readonly Uint8Array[]
): Promise<void> {
  if (blocks.length === 0) return
  const { length } = await withWriteErrors(drive, core.append(blocks))
  if (length === offset + blocks.length) return
  const reason = "a plain Hyperdrive batch wrote at the same time; use the HashedDrive's batch()"
  throw new HashesError('WRITE_CONFLICT', reason)
}

/** Stores many small contents in one append. Nobody may change the buffers afterwards. */
export function storeBlobs(drive: Hyperdrive, contents: readonly Uint8Array[]): Promise<BlobId[]> {
  return withWriteLock(drive, undefined, (blobs) => appendBlobs(drive, blobs, contents))
}

/** The same, for a caller that holds the write lock. */
export async function appendBlobs(
  drive: Hyperdrive,
  blobs: Hyperblobs,
  contents: readonly Uint8Array[]
): Promise<BlobId[]> {
  const first = blobs.core.length
  const blocks: Uint8Array[] = []
  let nextByte = blobs.core.byteLength
  const ids = contents.map((content) => {
    const [blockOffset, byteOffset] = [first + blocks.length, nextByte]
    const blockLength = blocks.push(...cut(content, blobs.blockSize)) + first - blockOffset
    nextByte += content.length
    return { blockOffset, byteOffset, blockLength, byteLength: content.length }
  })
  await appendAt(drive, blobs, first, blocks)
  return ids
}

/** Stores a chunk as a block, as Hyperdrive does, and cuts larger ones as its `put` does. */
export function storeBlob(
  drive: Hyperdrive,
  chunks: Bytes,
  signal?: AbortSignal,
  onStored?: OnStored
): Promise<BlobId> {
  return withWriteLock(drive, signal, async (blobs) => {
    const { length: blockOffset, byteLength: byteOffset } = blobs.core
    const id = { blockOffset, byteOffset, blockLength: 0, byteLength: 0 }
    let appending = Promise.resolve()
    try {
      for await (const group of batches(chunks, APPEND_BLOCKS, APPEND_BYTES, (c) => c.length)) {
        await appending
        const blocks = group.flatMap((chunk) => cut(chunk, blobs.blockSize))
        const appended = appendAt(drive, blobs, blockOffset + id.blockLength, blocks)
        appending = markHandled(appended.then(() => onStored?.(group)))
        id.blockLength += blocks.length
        for (const block of blocks) id.byteLength += block.length
      }
      await appending
      return id
    } finally {
      await appending.catch(noop)
    }
  })
}
