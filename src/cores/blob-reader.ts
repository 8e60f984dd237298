import type { Span } from '../hash/range.js'
import { abortable, concurrently, later } from '../util/async.js'
import type { Run } from './block-set.js'
import { brokenBlobError, type DriveFile } from './entries.js'
import { notStoredError, readError } from './errors.js'
import { getBlock } from './get-block.js'
import { Prover } from './prover.js'
import type { BlobId, Hyperblobs, Hypercore, Hyperdrive, WaitOptions } from './types.js'

export interface FetchOptions extends WaitOptions {
  readonly signal?: AbortSignal
}

type Located = Pick<DriveFile, 'path' | 'blob'>

// Hyperblobs asks for one block at a time and waits for it. Reading ahead triples the speed.
const GROUP = 16
const GROUPS_AHEAD = 3

const ownRun = (blob: BlobId): Run => ({
  start: blob.blockOffset,
  end: blob.blockOffset + blob.blockLength
})

async function openBlobs(drive: Hyperdrive, options: FetchOptions): Promise<Hyperblobs | null> {
  if (drive.blobs) return drive.blobs
  await drive.ready()
  // `getBlobs` waits for the drive's first block, with no way to bound it.
  const header = await abortable(drive.core.get(0, options), options.signal)
  return header && drive.getBlobs()
}

/** The blocks of a file's content. */
export async function* readBlob(
  drive: Hyperdrive,
  { path, blob }: Located,
  options: FetchOptions
): AsyncGenerator<Buffer> {
  if (!blob || (blob.byteLength === 0 && blob.blockLength === 0)) return
  let length = 0
  try {
    const blobs = drive.blobs ?? (await openBlobs(drive, options))
    if (!blobs) throw notStoredError(path)
    const runs = blob.blockMap ? await mappedRuns(blobs, blob, path, options) : [ownRun(blob)]
    for await (const group of readRuns(blobs.core, runs, path, options)) {
      for (const block of group) {
        length += block.length
        yield block
      }
    }
  } catch (error) {
    options.signal?.throwIfAborted()
    throw readError(error, path)
  }
  // Hyperdrive's `get` goes by the blocks and its stream by the length: both must give these bytes.
  if (!blob.blockMap && length !== blob.byteLength) throw brokenBlobError(path)
}

/** A part of a file's content. The span must lie inside it: Hyperblobs reads on into the next. */
export async function* readSpan(
  drive: Hyperdrive,
  { path, blob }: Located,
  span: Span,
  options: FetchOptions
): AsyncGenerator<Buffer> {
  if (!blob || span.length === 0) return
  try {
    const blobs = await openBlobs(drive, options)
    if (!blobs) throw notStoredError(path)
    const { wait, timeout, signal } = options
    yield* blobs.createReadStream(blob, { ...span, wait, timeout, signal })
  } catch (error) {
    options.signal?.throwIfAborted()
    throw readError(error, path)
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
    options.signal?.throwIfAborted()
    throw readError(error, path)
  }
}

/** The blocks that hold a blob, as far as what is stored here can tell. */
export async function runsOf(drive: Hyperdrive, { path, blob }: Located): Promise<Run[]> {
  if (!blob) return []
  const blobs = blob.blockMap && (await openBlobs(drive, { wait: false }))
  const mapped = blobs ? await mappedRuns(blobs, blob, path, { wait: false }).catch(() => []) : []
  return [ownRun(blob), ...mapped]
}

/** Fails with rot unless the stored blocks of a file are the ones that were signed. */
export async function proveBlob(
  drive: Hyperdrive,
  file: Located,
  signal?: AbortSignal
): Promise<void> {
  if (!(await isStored(drive, file))) return
  const prover = new Prover(drive.blobs!.core)
  const runs = await runsOf(drive, file)
  function* indexes(): Generator<number> {
    for (const { start, end } of runs) for (let index = start; index < end; index++) yield index
  }
  const proofs = concurrently(indexes(), (index) => prover.prove(index), { limit: 48, signal })
  for await (const size of proofs) void size
}

export async function isStored(drive: Hyperdrive, file: Located): Promise<boolean> {
  const blobs = drive.blobs ?? (await openBlobs(drive, { wait: false }))
  return blobs !== null && hasAll(blobs.core, await runsOf(drive, file))
}

async function hasAll(core: Hypercore, runs: readonly Run[]): Promise<boolean> {
  for (const { start, end } of runs) if (!(await core.has(start, end))) return false
  return true
}

async function readMap(
  blobs: Hyperblobs,
  blob: BlobId,
  path: string,
  options: FetchOptions
): Promise<{ index: number; byteLength: number }[]> {
  // `getBlockMap` ignores `wait` and `timeout`, so we bring its blocks here first.
  for await (const group of readRuns(blobs.core, [ownRun(blob)], path, options)) void group
  return blob.blockLength === 0 ? [] : (await blobs.getBlockMap(blob))!.blocks
}

async function mappedRuns(
  blobs: Hyperblobs,
  blob: BlobId,
  path: string,
  options: FetchOptions
): Promise<Run[]> {
  const runs: { start: number; end: number }[] = []
  for (const { index } of await readMap(blobs, blob, path, options)) {
    const last = runs.at(-1)
    if (last?.end === index) last.end++
    else runs.push({ start: index, end: index + 1 })
  }
  return runs
}

async function* readRuns(
  shared: Hypercore,
  runs: readonly Run[],
  path: string,
  { wait = true, timeout, signal }: FetchOptions
): AsyncGenerator<Buffer[]> {
  const remote = wait && !(await hasAll(shared, runs))
  // Closing a session of our own withdraws its requests from the peers.
  const core = remote ? shared.session() : shared
  if (remote) for (const run of runs) core.download({ ...run, linear: true })
  const request = { wait: remote, timeout }
  const ahead: Promise<(Buffer | null)[]>[] = []

  async function oldest(): Promise<Buffer[]> {
    const group = await abortable(ahead.shift()!, remote ? signal : undefined)
    signal?.throwIfAborted()
    if (group.includes(null)) throw notStoredError(path)
    return group as Buffer[]
  }

  try {
    for (const { start, end } of runs) {
      for (let first = start; first < end; first += GROUP) {
        const group: Promise<Buffer | null>[] = []
        for (let index = first; index < Math.min(end, first + GROUP); index++) {
          group.push(getBlock(core, index, request))
        }
        if (ahead.push(later(Promise.all(group))) >= GROUPS_AHEAD) yield await oldest()
      }
    }
    while (ahead.length > 0) yield await oldest()
  } finally {
    if (remote) await core.close()
  }
}
