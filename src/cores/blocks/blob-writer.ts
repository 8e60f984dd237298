import { markHandled, noop, withLock } from '../../util/async.js'
import { batches } from '../../util/batches.js'
import { MiB, type Bytes } from '../../util/bytes.js'
import { HashesError } from '../../util/errors.js'
import type { Drive } from '../drive.js'
import { lockBlobs } from '../internals/write-lock.js'
import type { BlobId, Hyperblobs } from '../types.js'
import { withWriteErrors } from '../writable.js'

/** Each append is signed and flushed, so larger ones are faster, but RocksDB copies each twice. */
const APPEND_BYTES = 2 * MiB
const APPEND_BLOCKS = 1024

export function cut(content: Uint8Array, size: number): Uint8Array[] {
  const blocks: Uint8Array[] = []
  for (let at = 0; at < content.length; at += size) blocks.push(content.subarray(at, at + size))
  return blocks
}

/** Runs an append, and may leave the blocks of some blobs out of the database. Each is given as it is by then. */
export type AroundAppend = (blobs: readonly BlobId[], append: () => Promise<void>) => Promise<void>

const plainly: AroundAppend = (_, append) => append()

/** Appends blocks that must land at `offset`, or the ids that we hand out would be wrong. */
async function appendAt(
  drive: Drive,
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

async function withBlobs<T>(
  drive: Drive,
  write: (blobs: Hyperblobs) => Promise<T>,
  signal?: AbortSignal
): Promise<T> {
  const blobs = await drive.writableBlobs()
  return withLock(lockBlobs(blobs), () => write(blobs), signal)
}

/** Stores many small contents in one append. Nobody may change the buffers afterwards. */
export function storeBlobs(
  drive: Drive,
  contents: readonly Uint8Array[],
  around = plainly
): Promise<BlobId[]> {
  return withBlobs(drive, async (blobs) => {
    const first = blobs.core.length
    const blocks: Uint8Array[] = []
    let byteOffset = blobs.core.byteLength
    const ids = contents.map((content) => {
      const own = cut(content, blobs.blockSize)
      const blockOffset = first + blocks.length
      const id = { blockOffset, byteOffset, blockLength: own.length, byteLength: content.length }
      blocks.push(...own)
      byteOffset += content.length
      return id
    })
    await around(ids, () => appendAt(drive, blobs, first, blocks))
    return ids
  })
}

/** Stores a chunk as a block, as Hyperdrive does, and cuts larger ones as its `put` does. */
export function storeBlob(
  drive: Drive,
  chunks: Bytes,
  signal?: AbortSignal,
  around = plainly
): Promise<BlobId> {
  async function write(blobs: Hyperblobs): Promise<BlobId> {
    const { length: blockOffset, byteLength: byteOffset } = blobs.core
    const id = { blockOffset, byteOffset, blockLength: 0, byteLength: 0 }
    let appending = Promise.resolve()
    try {
      for await (const group of batches(chunks, APPEND_BLOCKS, APPEND_BYTES, (c) => c.length)) {
        await appending
        const blocks = group.flatMap((chunk) => cut(chunk, blobs.blockSize))
        const offset = blockOffset + id.blockLength
        id.blockLength += blocks.length
        for (const block of blocks) id.byteLength += block.length
        appending = markHandled(around([{ ...id }], () => appendAt(drive, blobs, offset, blocks)))
      }
      await appending
      return id
    } finally {
      await appending.catch(noop)
    }
  }
  return withBlobs(drive, write, signal)
}
