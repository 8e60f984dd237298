import type { Span } from '../../hash/range.js'
import { concurrently, drain } from '../../util/async.js'
import type { HashesError } from '../../util/errors.js'
import type { FileBlob } from '../content/reader.js'
import type { Drive } from '../drive.js'
import { brokenBlobError, type DriveFile } from '../entries/file.js'
import { closedError, notStoredError, readError } from '../errors.js'
import { askPeers, fetchBlock, type FetchOptions } from '../peers/silence.js'
import { Prover } from '../proof/prover.js'
import type { BlobId, Hyperblobs } from '../types.js'
import { BlockSet, type BlockRange } from './block-set.js'
import { hasAll, readRanges } from './range-reader.js'

export const ownRange = (blob: BlobId): BlockRange => ({
  start: blob.blockOffset,
  end: blob.blockOffset + blob.blockLength
})

/** The drive's content store. A new replica has it only once a peer has sent its first block. */
export async function openBlobs(drive: Drive, options: FetchOptions): Promise<Hyperblobs | null> {
  if (!drive.blobs) await drive.ready()
  if (drive.blobs) return drive.blobs
  // `getBlobs` waits for that block too, but with no way to bound it.
  return (await fetchBlock(drive.core, 0, options)) && drive.hyperdrive.getBlobs()
}

export function contentError(
  drive: Drive,
  error: unknown,
  path: string | undefined,
  { signal }: FetchOptions
): HashesError {
  signal?.throwIfAborted()
  const failure = readError(error, path)
  // The database has many ways to fail a read that its closing cuts short.
  return drive.hyperdrive.closing && failure.code === 'IO_ERROR'
    ? closedError(path, error)
    : failure
}

export async function requireBlobs(
  drive: Drive,
  path: string,
  options: FetchOptions
): Promise<Hyperblobs> {
  const blobs = await openBlobs(drive, options)
  if (!blobs) throw notStoredError(path)
  return blobs
}

/** The blocks that hold a blob or a span of it, and how many bytes of the first lie before that. */
export async function locateSpan(
  blobs: Hyperblobs,
  blob: BlobId,
  path: string,
  options: FetchOptions,
  span?: Span | null
): Promise<{ ranges: BlockRange[]; skip: number }> {
  if (blob.blockMap) return mappedRanges(await readMap(blobs, blob, path, options), span)
  const own = ownRange(blob)
  if (!span) return { ranges: [own], skip: 0 }

  async function seek(
    byte: number,
    waiting: FetchOptions
  ): Promise<[block: number, offset: number]> {
    const { core } = blobs
    const found = await askPeers(core, waiting, (request) =>
      core.seek(blob.byteOffset + byte, request)
    )
    if (!found) throw notStoredError(path)
    if (found[0] < own.start || found[0] >= own.end) throw brokenBlobError(path)
    return found
  }
  // A seek to the edge of a block can give an empty one beside it, even of the blob before.
  const [start, skip] = span.start === 0 ? [own.start, 0] : await seek(span.start, options)
  const after = span.start + span.length
  if (after >= blob.byteLength) return { ranges: [{ start, end: own.end }], skip }
  // The end only bounds the reading ahead, so what is stored is not held up for it.
  const wait = options.wait !== false && blobs.core.peers.length > 0
  const end = await seek(after, { ...options, wait }).then(
    ([block, offset]) => (offset === 0 ? block : block + 1),
    () => own.end
  )
  return { ranges: [{ start, end }], skip }
}

/** The length of a file, from its block map where the entry does not say. */
export async function sizeOf(
  drive: Drive,
  { path, blob, size }: DriveFile,
  options: FetchOptions
): Promise<number> {
  if (size !== undefined) return size
  try {
    const blocks = await readMap(await requireBlobs(drive, path, options), blob!, path, options)
    return blocks.reduce((sum, { byteLength }) => sum + byteLength, 0)
  } catch (error) {
    throw contentError(drive, error, path, options)
  }
}

/** The blocks that hold a blob, as far as what is stored here can tell. */
export function rangesOf(drive: Drive, file: FileBlob): Promise<BlockRange[]> {
  return allRangesOf(drive, file).catch(() => [ownRange(file.blob!)])
}

/** All the blocks that hold a blob. It fails if a block map cannot be read here. */
export async function allRangesOf(drive: Drive, { path, blob }: FileBlob): Promise<BlockRange[]> {
  if (!blob?.blockMap) return blob ? [ownRange(blob)] : []
  const options = { wait: false }
  try {
    const map = await readMap(await requireBlobs(drive, path, options), blob, path, options)
    return [ownRange(blob), ...mappedRanges(map).ranges]
  } catch (error) {
    throw contentError(drive, error, path, options)
  }
}

/** Fails with rot unless the stored blocks of a file are the ones that were signed. */
export async function proveBlob(drive: Drive, file: FileBlob, signal?: AbortSignal): Promise<void> {
  const ranges = await rangesOf(drive, file)
  if (!drive.blobs || !(await hasAll(drive.blobs.core, ranges))) return
  const prover = new Prover(drive.blobs.core)
  const blocks = BlockSet.of(ranges)
  await drain(concurrently(blocks, (index) => prover.prove(index), { limit: 48, signal }))
}

async function readMap(
  blobs: Hyperblobs,
  blob: BlobId,
  path: string,
  options: FetchOptions
): Promise<{ index: number; byteLength: number }[]> {
  // `getBlockMap` ignores `wait` and `timeout`, so we bring its blocks here first.
  await drain(readRanges(blobs.core, [ownRange(blob)], path, options))
  return blob.blockLength === 0 ? [] : (await blobs.getBlockMap(blob))!.blocks
}

function mappedRanges(
  map: readonly { index: number; byteLength: number }[],
  span?: Span | null
): { ranges: BlockRange[]; skip: number } {
  const { start = 0, length = Infinity } = span ?? {}
  const ranges: { start: number; end: number }[] = []
  let position = 0
  let skip = start
  for (const { index, byteLength } of map) {
    if (position >= start + length) break
    position += byteLength
    const last = ranges.at(-1)
    if (position <= start) skip -= byteLength
    else if (last?.end === index) last.end++
    else ranges.push({ start: index, end: index + 1 })
  }
  return { ranges, skip }
}
