// Reading a file that is kept in place. Anything may have taken its name, so nothing about it is assumed.
import { constants } from 'node:fs'
import { open, type FileHandle } from 'node:fs/promises'
import { cut } from '../../cores/blocks/blob-writer.js'
import type { Drive } from '../../cores/drive.js'
import { areSigned } from '../../cores/proof/proved-block.js'
import type { BlobId } from '../../cores/types.js'
import { READ_FLAGS } from '../../local/pipeline/file.js'
import { noop } from '../../util/async.js'
import { asBuffer, KiB, type Bytes } from '../../util/bytes.js'

/** Content in place is always cut into blocks of this size, so a block's number gives its place in the file. */
export const BLOCK_IN_PLACE = 64 * KiB

/** Null unless it is a regular file. A link is not followed, and a pipe does not block. */
export async function openRegular(
  location: string
): Promise<{ handle: FileHandle; size: number } | null> {
  const handle = await open(location, READ_FLAGS | (constants.O_NOFOLLOW ?? 0))
  const stats = await handle.stat().catch(noop)
  if (stats?.isFile()) return { handle, size: stats.size }
  await handle.close()
  return null
}

/** As many of the bytes as there are. */
export async function readAt(
  handle: FileHandle,
  position: number,
  length: number
): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length)
  let filled = 0
  for (let count = -1; count !== 0 && filled < length; filled += count)
    count = (await handle.read(bytes, filled, length - filled, position + filled)).bytesRead
  return bytes.subarray(0, filled)
}

export function blocksIn(bytes: Buffer): Buffer[] {
  return cut(bytes, BLOCK_IN_PLACE) as Buffer[]
}

/** The same content, in chunks that end where blocks do. */
export async function* wholeBlocks(chunks: Bytes): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0)
  for await (const chunk of chunks) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : asBuffer(chunk)
    const whole = bytes.length - (bytes.length % BLOCK_IN_PLACE)
    if (whole > 0) yield bytes.subarray(0, whole)
    rest = bytes.subarray(whole)
  }
  if (rest.length > 0) yield rest
}

/** Whether some content is a blob's, by the signed tree alone. `onProved` is given each part that is. */
export async function isContentOf(
  drive: Drive,
  { blockOffset, blockLength }: BlobId,
  chunks: Bytes,
  onProved?: (first: number, blocks: readonly Buffer[]) => Promise<void>
): Promise<boolean> {
  let count = 0
  for await (const chunk of wholeBlocks(chunks)) {
    const blocks = blocksIn(chunk)
    if (
      count + blocks.length > blockLength ||
      !(await areSigned(drive, blockOffset + count, blocks))
    )
      return false
    await onProved?.(blockOffset + count, blocks)
    count += blocks.length
  }
  return count === blockLength
}

/** An app can store content in other blocks than an import does. */
export function isCutAsInPlace({ blockMap, blockLength, byteLength }: BlobId): boolean {
  return !blockMap && blockLength === Math.ceil(byteLength / BLOCK_IN_PLACE)
}
