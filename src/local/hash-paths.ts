import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import type { Digested } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { fitRange, type ByteRange } from '../hash/range.js'
import { concurrentBatches, fillIn } from '../util/batches.js'
import { fileError } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { digestFile, digestTogether, type Wanted } from './digest-file.js'
import { BATCH_SIZE, sizeOfFound, walk, type Found, type Skip } from './walk.js'

export interface FileHashes extends Digested {
  readonly path: string
  /** In milliseconds since 1970, where the file has one. */
  readonly mtime?: number
  readonly computedAt: Date
}

export interface FileFailure {
  readonly path: string
  readonly error: Error
}

/** A path with its own range, progress and cancellation. */
export interface PathRequest extends TaskOptions {
  readonly path: string
  readonly range?: ByteRange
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
    const [ofAll, own] = [
      meter.file(path, sizeOfJob(job)),
      Meter.single(request, path, sizeOfJob(job))
    ]
    const signal = request.signal ? AbortSignal.any([stop, request.signal]) : stop
    const onBytes = (count: number): void => {
      ofAll.onBytes(count)
      own.onBytes(count)
    }
    try {
      if (found?.kind === 'problem') throw found.error
      const range = request.range ?? options.range
      const { mtimeMs } = found ?? (await stat(path))
      const digested = await (found
        ? digestFile(found, names, {
            span: fitRange(range ?? {}, found.size, path),
            signal,
            onBytes
          })
        : digestStream(path, { hashes: names, range, signal }))
      return fileHashes(path, digested, mtimeMs)
    } catch (error) {
      return { path, error: signal.aborted ? (signal.reason as Error) : fileError(error, path) }
    } finally {
      ofAll.done()
      own.done()
    }
  }

  /** Only a whole file with no signal or progress of its own can share a job with others. */
  function wantedBy({ request, found }: Job): Wanted | undefined {
    const { range = options.range, signal, onProgress } = request
    return found?.kind === 'file' && !(range ?? signal ?? onProgress)
      ? { file: found, names }
      : undefined
  }

  async function take(jobs: Job[], stop: AbortSignal): Promise<(FileHashes | FileFailure)[]> {
    const wanted = jobs.map(wantedBy)
    const results = (await digestTogether(wanted)).map((digested, at) => {
      if (!digested) return undefined
      const { location, size, mtimeMs } = wanted[at]!.file
      meter.file(location, size).done()
      return fileHashes(location, digested, mtimeMs)
    })
    return fillIn<Job, FileHashes | FileFailure>(results, jobs, (job) => hashAlone(job, stop))
  }
  yield* concurrentBatches(jobsFor(requests), take, { sizeOf: sizeOfJob, signal: options.signal })
}

function fileHashes(path: string, { size, hashes }: Digested, mtimeMs: number): FileHashes {
  return { path, size, hashes, mtime: wholeMilliseconds(mtimeMs), computedAt: new Date() }
}

function sizeOfJob({ found }: Job): number {
  return found ? sizeOfFound(found) : 0
}

/** Their targets are then never read. */
const skipLinks: Skip = (stats) => stats.isSymbolicLink()

async function* jobsFor(requests: readonly PathRequest[]): AsyncGenerator<Job[]> {
  let jobs: Job[] = []
  for (const request of requests) {
    const stats = await stat(request.path).catch(() => null)
    // Pipes and devices have no size, and files under /proc claim to be empty.
    if (stats && !stats.isDirectory() && !(stats.isFile() && stats.size > 0)) {
      // A stream may take any time, so it has a run to itself.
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
