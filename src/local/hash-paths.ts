import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import type { Digested } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { fitRange } from '../hash/range.js'
import { concurrently } from '../util/async.js'
import { fileError, HashesError, messageOf } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import type { DiskOptions } from './pipeline/disk.js'
import { Disk, FILES_AHEAD } from './pipeline/disk.js'
import { digestFile } from './pipeline/read.js'
import type { Found, Root } from './pipeline/walk.js'
import { lookAtRoot, sizeOfFound, walk } from './pipeline/walk.js'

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
  readonly found: Found | null
}

/** Options of `hashPaths`. */
export interface HashPathsOptions extends HashOptions, DiskOptions {}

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
  options: HashPathsOptions = {}
): AsyncGenerator<FileHashes | FileFailure> {
  const names = namesIn(options)
  const disk = Disk.for(options)
  const requests = (typeof paths === 'string' ? [paths] : [...paths]).map((path) =>
    typeof path === 'string' ? { path } : path
  )
  const meter = await Meter.over(options, () => jobsFor(requests, disk), sizeOfJob)

  async function hash(job: Job, stop: AbortSignal): Promise<FileHashes | FileFailure> {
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
      if (found?.kind !== 'file') {
        const { mtimeMs } = await stat(path)
        return fileHashes(path, await digestStream(path, { hashes: names, range, signal }), mtimeMs)
      }
      const span = range && fitRange(range, found.size, path)
      return fileHashes(
        path,
        await digestFile(found, names, { disk, span, signal, onBytes }),
        found.mtimeMs
      )
    } catch (error) {
      return failedFile(path, signal.aborted ? (signal.reason as Error) : fileError(error, path))
    } finally {
      ofAll.done()
      own.done()
    }
  }
  const window = {
    limit: FILES_AHEAD,
    sizeOf: (job: Job) => (job.found ? sizeOfJob(job) : Infinity),
    signal: options.signal
  }
  for await (const result of concurrently(jobsFor(requests, disk), hash, window)) yield result
}

function fileHashes(path: string, { size, hashes }: Digested, mtimeMs: number): FileHashes {
  return { path, size, hashes, mtime: wholeMilliseconds(mtimeMs), computedAt: new Date() }
}

function sizeOfJob({ found }: Job): number {
  return found ? sizeOfFound(found) : 0
}

async function* jobsFor(requests: readonly PathRequest[], disk: Disk): AsyncGenerator<Job> {
  let at = 0
  for await (const root of concurrently(requests, ({ path }) => lookAtRoot(path))) {
    const request = requests[at++]!
    if (isStream(root)) yield { request, found: null }
    else
      for await (const batch of walk(root, { disk, skip: { symlinks: true } }))
        for (const found of batch) yield { request, found }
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
