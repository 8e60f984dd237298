import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import type { Digested } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { fitRange } from '../hash/range.js'
import { concurrently } from '../util/async.js'
import { mapSome, oneByOne } from '../util/batches.js'
import { fileError, HashesError, messageOf } from '../util/errors.js'
import { eachBatch } from '../util/many-files.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import { wholeMilliseconds } from './mtime.js'
import { Disk, type DiskOptions } from './pipeline/disk.js'
import { digestFiles, type LocalRead } from './pipeline/read.js'
import {
  lookAtRoot,
  sizeOfFound,
  walk,
  type Found,
  type FoundFile,
  type Root
} from './pipeline/walk.js'

/** The hashes of a local file, or of a range of it. */
export interface FileHashes extends Digested {
  /** As it was given, or below the folder that was given. */
  readonly path: string
  /** In milliseconds since 1970, where the file has one. */
  readonly mtime?: number
  /** When the hashing ended. */
  readonly computedAt: Date
}

/** A file that could not be hashed. */
export interface FileFailure extends Pick<FileHashes, 'path'> {
  /** Only a failure has a status. */
  readonly status: 'failed'
  /** The error's message, without the path. */
  readonly reason: string
  /** A `HashesError`, or the reason of the file's own signal. */
  readonly error: Error
}

/** A path with its own range, progress and cancellation. */
export interface PathRequest extends TaskOptions, Pick<HashOptions, 'range'> {
  /** A file or a folder. */
  readonly path: string
}

export function failedFile(path: string, error: Error): FileFailure {
  const reason = error instanceof HashesError ? error.reason : messageOf(error)
  return { path, status: 'failed', reason, error }
}

interface Job {
  readonly request: PathRequest
  readonly path: string
  readonly size: number
  /** Null for what can only be read as a stream. */
  readonly found: Found | null
}

type Hashed = FileHashes | FileFailure

/** Options of `hashPaths`. */
export interface HashPathsOptions extends HashOptions, DiskOptions {}

/**
 * Hashes files side by side, and yields them in the order given, a folder's files in byte order.
 * A file that fails, or whose own signal fires, yields its error and the rest go on.
 */
export async function* hashPaths(
  paths: Iterable<string | PathRequest>,
  options: HashPathsOptions = {}
): AsyncGenerator<FileHashes | FileFailure> {
  const names = namesIn(options)
  const disk = Disk.for(options)
  const requests = (typeof paths === 'string' ? [paths] : [...paths]).map((path) =>
    typeof path === 'string' ? { path } : path
  )
  const meter = await Meter.over(options, () => oneByOne(jobsFor(requests, disk)), sizeOfFile)

  /** The jobs of a batch come from one request. */
  async function hash(jobs: Job[], stop: AbortSignal): Promise<Hashed[]> {
    const { request } = jobs[0]!
    const meters = [meter.batch(jobs)]
    if (request.onProgress) meters.push(Meter.single(request, jobs[0]!.path, jobs[0]!.size))
    const signal = request.signal ? AbortSignal.any([stop, request.signal]) : stop
    const onBytes = (count: number): void => meters.forEach((meter) => meter.onBytes(count))
    const range = request.range ?? options.range
    try {
      return await hashBatch(jobs, names, { range, disk, signal, onBytes })
    } catch (error) {
      const failure = signal.aborted ? (signal.reason as Error) : fileError(error, jobs[0]!.path)
      return jobs.map(({ path }) => failedFile(path, failure))
    } finally {
      for (const { done } of meters) done()
    }
  }
  // What has a range, a meter or a signal of its own, or no size, is a batch by itself.
  async function* lists(): AsyncGenerator<Job[]> {
    for await (const jobs of jobsFor(requests, disk)) {
      const { range = options.range, onProgress, signal } = jobs[0]!.request
      if (range || onProgress || signal) for (const job of jobs) yield [job]
      else yield jobs
    }
  }
  const sizeOf = ({ found, size }: Job): number => (found ? size : Infinity)
  yield* oneByOne(eachBatch(lists(), hash, { sizeOf, signal: options.signal }), options.signal)
}

async function hashBatch(
  jobs: readonly Job[],
  names: readonly string[],
  { range, ...task }: Pick<HashOptions, 'range'> & LocalRead
): Promise<Hashed[]> {
  const { path, found } = jobs[0]!
  if (!found) {
    const { mtimeMs } = await stat(path)
    const { signal } = task
    return [fileHashes(path, await digestStream(path, { hashes: names, range, signal }), mtimeMs)]
  }
  const digests = await mapSome(
    jobs,
    ({ found: file, path, size }) =>
      file?.kind === 'file' && { file, names, span: range && fitRange(range, size, path) },
    (requests) => digestFiles(requests, task)
  )
  return jobs.map(({ path, found }, at) => {
    const digested = found?.kind === 'problem' ? found.error : digests[at]!
    if (digested instanceof Error) return failedFile(path, digested)
    return fileHashes(path, digested, (found as FoundFile).mtimeMs)
  })
}

function fileHashes(path: string, { size, hashes }: Digested, mtimeMs: number): FileHashes {
  return { path, size, hashes, mtime: wholeMilliseconds(mtimeMs), computedAt: new Date() }
}

async function* jobsFor(requests: readonly PathRequest[], disk: Disk): AsyncGenerator<Job[]> {
  let at = 0
  for await (const root of concurrently(requests, ({ path }) => lookAtRoot(path))) {
    const request = requests[at++]!
    if (isStream(root)) yield [{ request, path: request.path, size: 0, found: null }]
    else
      for await (const batch of walk(root, { disk, skip: { symlinks: true } }))
        yield batch.map((found) => ({
          request,
          path: found.location,
          size: sizeOfFound(found),
          found
        }))
  }
}

/** Pipes and devices have no size, and files under /proc claim to be empty. */
function isStream(root: Root): boolean {
  return root.kind === 'problem'
    ? root.error.code === 'UNSUPPORTED'
    : root.kind === 'file' && root.size === 0
}

async function digestStream(path: string, options: HashOptions): Promise<Digested> {
  const { hashStream } = await import('./hash-stream.js')
  const stream = createReadStream(path)
  try {
    return await hashStream(stream, options)
  } finally {
    stream.destroy()
  }
}
