import type { Span } from '../../hash/range.js'
import { concurrently } from '../../util/async.js'
import type { HashesError } from '../../util/errors.js'
import { brokenBlobError, type DriveFile } from '../entries/entry.js'
import { closedError, notStoredError, readError } from '../errors.js'
import { getBlock } from '../internals/get-block.js'
import { fetchBlock, unlessSilent, type FetchOptions } from '../peers/silence.js'
import { Prover } from '../proof/prover.js'
import type { BlobId, Hyperblobs, Hyperdrive } from '../types.js'
import type { BlockRange } from './block-set.js'
import { hasAll, readRanges, type PrefetchOptions } from './range-reader.js'

export type { FetchOptions }

type Located = Pick<DriveFile, 'path' | 'blob'>

const ownRange = (blob: BlobId): BlockRange => ({
  start: blob.blockOffset,
  end: blob.blockOffset + blob.blockLength
})

/** The drive's content store. A new replica has it only once a peer has sent its first block. */
export async function openBlobs(
  drive: Hyperdrive,
  options: FetchOptions
): Promise<Hyperblobs | null> {
  if (!drive.blobs) await drive.ready()
  if (drive.blobs) return drive.blobs
  // `getBlobs` waits for that block too, but with no way to bound it.
  return (await fetchBlock(drive.core, 0, options)) && drive.getBlobs()
}

function contentError(
  drive: Hyperdrive,
  error: unknown,
  path: string,
  { signal }: FetchOptions
): HashesError {
  signal?.throwIfAborted()
  const failure = readError(error, path)
  // The database has many ways to fail a read that its closing cuts short.
  return drive.closing && failure.code === 'IO_ERROR' ? closedError(path, error) : failure
}

/** The blocks of a file's content. */
export async function* readBlob(
  drive: Hyperdrive,
  { path, blob }: Located,
  options: PrefetchOptions
): AsyncGenerator<Buffer> {
  if (!blob || (blob.byteLength === 0 && blob.blockLength === 0)) return
  let length = 0
  try {
    const blobs = drive.blobs ?? (await openBlobs(drive, options))
    if (!blobs) throw notStoredError(path)
    const ranges = blob.blockMap ? await mappedRanges(blobs, blob, path, options) : [ownRange(blob)]
    for await (const group of readRanges(blobs.core, ranges, path, options)) {
      for (const block of group) {
        length += block.length
        yield block
      }
    }
  } catch (error) {
    throw contentError(drive, error, path, options)
  }
  // Hyperdrive's `get` goes by the blocks and its stream by the length: both must give these bytes.
  if (!blob.blockMap && length !== blob.byteLength) throw brokenBlobError(path)
}

const SMALL_BLOB_BLOCKS = 16

/**
 * The blocks of a small file that is stored here, without the cost of a stream. It is null for any
 * other file and on any failure, which `readBlob` then explains.
 */
export function readSmallBlob(
  drive: Hyperdrive,
  { blob, problem }: DriveFile,
  limit: number
): Promise<Buffer[] | null> | null {
  const core = drive.blobs?.core
  if (
    !core ||
    !blob ||
    problem ||
    blob.blockMap ||
    blob.blockLength > SMALL_BLOB_BLOCKS ||
    blob.byteLength > limit
  )
    return null
  const { start, end } = ownRange(blob)
  if (end > core.contiguousLength) return null
  const reads: Promise<Buffer | null>[] = []
  for (let index = start; index < end; index++) reads.push(getBlock(core, index, NO_WAIT))
  const isWhole = (blocks: (Buffer | null)[]): blocks is Buffer[] =>
    blocks.reduce((sum, block) => sum + (block?.length ?? NaN), 0) === blob.byteLength
  return Promise.all(reads).then(
    (blocks) => (isWhole(blocks) ? blocks : null),
    () => null
  )
}

const NO_WAIT = { wait: false }

/** A part of a file's content. The span must lie inside it: Hyperblobs reads on into the next. */
export async function* readSpan(
  drive: Hyperdrive,
  { path, blob }: Located,
  span: Span,
  options: PrefetchOptions
): AsyncGenerator<Buffer> {
  if (!blob || span.length === 0) return
  try {
    const blobs = await openBlobs(drive, options)
    if (!blobs) throw notStoredError(path)
    const { wait, prefetch } = options
    const stream = blobs.createReadStream(blob, { ...span, wait, prefetch, timeout: 0 })
    const chunks = stream[Symbol.asyncIterator]()
    try {
      for (;;) {
        const next = await unlessSilent(blobs.core, chunks.next(), options)
        if (next.done) return
        yield next.value
      }
    } finally {
      stream.destroy()
    }
  } catch (error) {
    throw contentError(drive, error, path, options)
  }
}

/** The length of a file, from its block map where the entry does not say. */
export async function sizeOf(
  drive: Hyperdrive,
  { path, blob, size }: DriveFile,
  options: FetchOptions
): Promise<number> {
  if (size !== undefined) return size
  try {
    const blobs = await openBlobs(drive, options)
    if (!blobs) throw notStoredError(path)
    const blocks = await readMap(blobs, blob!, path, options)
    return blocks.reduce((sum, { byteLength }) => sum + byteLength, 0)
  } catch (error) {
    throw contentError(drive, error, path, options)
  }
}

/** The blocks that hold a blob, as far as what is stored here can tell. */
export async function rangesOf(drive: Hyperdrive, { path, blob }: Located): Promise<BlockRange[]> {
  if (!blob) return []
  const blobs = blob.blockMap && (await openBlobs(drive, { wait: false }))
  const mapped = blobs ? await mappedRanges(blobs, blob, path, { wait: false }).catch(() => []) : []
  return [ownRange(blob), ...mapped]
}

/** Fails with rot unless the stored blocks of a file are the ones that were signed. */
export async function proveBlob(
  drive: Hyperdrive,
  file: Located,
  signal?: AbortSignal
): Promise<void> {
  if (!(await isStored(drive, file))) return
  const prover = new Prover(drive.blobs!.core)
  const ranges = await rangesOf(drive, file)
  function* indexes(): Generator<number> {
    for (const { start, end } of ranges) for (let index = start; index < end; index++) yield index
  }
  const proofs = concurrently(indexes(), (index) => prover.prove(index), { limit: 48, signal })
  for await (const size of proofs) void size
}

export async function isStored(drive: Hyperdrive, file: Located): Promise<boolean> {
  const blobs = drive.blobs ?? (await openBlobs(drive, { wait: false }))
  return blobs !== null && hasAll(blobs.core, await rangesOf(drive, file))
}

async function readMap(
  blobs: Hyperblobs,
  blob: BlobId,
  path: string,
  options: FetchOptions
): Promise<{ index: number; byteLength: number }[]> {
  // `getBlockMap` ignores `wait` and `timeout`, so we bring its blocks here first.
  for await (const group of readRanges(blobs.core, [ownRange(blob)], path, options)) void group
  return blob.blockLength === 0 ? [] : (await blobs.getBlockMap(blob))!.blocks
}

async function mappedRanges(
  blobs: Hyperblobs,
  blob: BlobId,
  path: string,
  options: FetchOptions
): Promise<BlockRange[]> {
  const ranges: { start: number; end: number }[] = []
  for (const { index } of await readMap(blobs, blob, path, options)) {
    const last = ranges.at(-1)
    if (last?.end === index) last.end++
    else ranges.push({ start: index, end: index + 1 })
  }
  return ranges
}
