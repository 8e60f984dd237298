import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import type { Digested } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { fitRange } from '../hash/range.js'
import { concurrentBatches } from '../util/batches.js'
import { fileError, HashesError, messageOf } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { digestBatch, digestFile, type Wanted } from './digest-file.js'
import { BATCH_SIZE, sizeOfFound, walk, type Found, type FoundFile, type Skip } from './walk.js'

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
  /** Null for what can only be read as a stream. */
  readonly found: Exclude<Found, { kind: 'symlink' }> | null
}

/** Whole milliseconds. `utimes` can store a time up to a microsecond short of what it was given. */
export function wholeMilliseconds(mtimeMs: number): number {
  return Math.floor(mtimeMs + 0.002)
}

/**
 * Hashes files side by side, and yields them in the order given, a folder's files in byte order.
 * A file that fails, or whose own signal fires, yields its error and the rest go on.
 */
export async function* hashPaths(
  paths: Iterable<string | PathRequest>,
  options: HashOptions = {}
): AsyncGenerator<FileHashes | FileFailure> {
  for await (const results of hashPathsInBatches(paths, options)) {
    for (const result of results) {
      options.signal?.throwIfAborted()
      yield result
    }
  }
}

/** The results of `hashPaths`, several at a time. */
export async function* hashPathsInBatches(
  paths: Iterable<string | PathRequest>,
  options: HashOptions
): AsyncGenerator<(FileHashes | FileFailure)[]> {
  const names = namesIn(options)
  const requests = (typeof paths === 'string' ? [paths] : [...paths]).map((path) =>
    typeof path === 'string' ? { path } : path
  )
  async function* everyJob(): AsyncGenerator<Job> {
    for await (const jobs of jobsFor(requests)) yield* jobs
  }
  const meter = await Meter.over(options, everyJob, sizeOfJob)

  async function hashAlone(job: Job, stop: AbortSignal): Promise<FileHashes | FileFailure> {
    const { request, found } = job
    const path = found?.location ?? request.path
    const ofAll = meter.file(path, sizeOfJob(job))
    const own = Meter.single(request, path, sizeOfJob(job))
    const signal = request.signal ? AbortSignal.any([stop, request.signal]) : stop
    const onBytes = (count: number): void => {
      ofAll.onBytes(count)
      own.onBytes(count)
    }
    try {
      if (found?.kind === 'problem') throw found.error
      const range = request.range ?? options.range
      const { mtimeMs } = found ?? (await stat(path))
      const span = found ? fitRange(range ?? {}, found.size, path) : undefined
      const digested = found
        ? await digestFile(found, names, { span, signal, onBytes })
        : await digestStream(path, { hashes: names, range, signal })
      return fileHashes(path, digested, mtimeMs)
    } catch (error) {
      return failedFile(path, signal.aborted ? (signal.reason as Error) : fileError(error, path))
    } finally {
      ofAll.done()
      own.done()
    }
  }

  /** Only a whole file with no signal or progress of its own can share a job with others. */
  function wanted({ request, found }: Job): Wanted | undefined {
    const { range = options.range, signal, onProgress } = request
    if (found?.kind !== 'file' || (range ?? signal ?? onProgress)) return undefined
    return { file: found, names }
  }

  function onDigest({ found }: Job, digested: Digested): FileHashes | FileFailure {
    const { location, size, mtimeMs } = found as FoundFile
    meter.file(location, size).done()
    return fileHashes(location, digested, mtimeMs)
  }

  const hash = (jobs: Job[], stop: AbortSignal): Promise<(FileHashes | FileFailure)[]> =>
    digestBatch(jobs, { wanted, onDigest, alone: (job) => hashAlone(job, stop) })
  yield* concurrentBatches(jobsFor(requests), hash, { sizeOf: sizeOfJob, signal: options.signal })
}

function fileHashes(path: string, { size, hashes }: Digested, mtimeMs: number): FileHashes {
  return { path, size, hashes, mtime: wholeMilliseconds(mtimeMs), computedAt: new Date() }
}

function sizeOfJob({ found }: Job): number {
  return found ? sizeOfFound(found) : 0
}

/** Symlinks below a folder are not hashed, so an unreadable target must not be an error. */
const skipLinks: Skip = (stats) => stats.isSymbolicLink()

async function* jobsFor(requests: readonly PathRequest[]): AsyncGenerator<Job[]> {
  let jobs: Job[] = []
  for (const request of requests) {
    const stats = await stat(request.path).catch(() => null)
    // Pipes and devices have no size, and files under /proc claim to be empty.
    if (stats && !stats.isDirectory() && !(stats.isFile() && stats.size > 0)) {
      // A stream may take any time, so it has a batch to itself.
      yield* [jobs, [{ request, found: null }]]
      jobs = []
      continue
    }
    for await (const batch of walk(request.path, skipLinks)) {
      for (const found of batch) if (found.kind !== 'symlink') jobs.push({ request, found })
      while (jobs.length >= BATCH_SIZE) yield jobs.splice(0, BATCH_SIZE)
    }
  }
  yield jobs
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
