import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { digestFile } from '../hash/files.js'
import type { Digested } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { fitRange, type ByteRange } from '../hash/range.js'
import { concurrently } from '../util/async.js'
import { fileError } from '../util/errors.js'
import { Meter, type FileMeter, type TaskOptions } from '../util/progress.js'
import { hashStream } from './hash-stream.js'
import { sizeOfFound, walk, type Found } from './walk.js'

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
  readonly found: Found | null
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
  const names = namesIn(options)
  const requests = (typeof paths === 'string' ? [paths] : [...paths]).map((path) =>
    typeof path === 'string' ? { path } : path
  )
  const sizeOf = ({ found }: Job): number => (found ? sizeOfFound(found) : 0)
  const meter = await Meter.over(options, () => jobsFor(requests), sizeOf)

  async function run(job: Job, stop: AbortSignal): Promise<FileHashes | FileFailure> {
    const { request, found } = job
    const path = found?.location ?? request.path
    const meters = [meter.file(path, sizeOf(job)), Meter.single(request, path, sizeOf(job))]
    const signal = request.signal ? AbortSignal.any([stop, request.signal]) : stop
    const range = request.range ?? options.range
    try {
      const result = await digestJob(job, names, range, signal, meters)
      return { path, ...result, computedAt: new Date() }
    } catch (error) {
      return { path, error: signal.aborted ? (signal.reason as Error) : fileError(error, path) }
    } finally {
      for (const { done } of meters) done()
    }
  }
  yield* concurrently(jobsFor(requests), run, { sizeOf, signal: options.signal })
}

async function* jobsFor(requests: readonly PathRequest[]): AsyncGenerator<Job> {
  for (const request of requests) {
    const stats = await stat(request.path).catch(() => null)
    // Pipes and devices have no size, and files under /proc claim to be empty.
    if (stats && !stats.isDirectory() && !(stats.isFile() && stats.size > 0)) {
      yield { request, found: null }
      continue
    }
    for await (const run of walk(request.path)) {
      for (const found of run) if (found.kind !== 'symlink') yield { request, found }
    }
  }
}

async function digestJob(
  { request, found }: Job,
  names: readonly string[],
  range: ByteRange | undefined,
  signal: AbortSignal,
  meters: readonly FileMeter[]
): Promise<Digested & { mtime: number }> {
  if (found?.kind === 'problem') throw found.error
  if (found?.kind === 'file') {
    const span = fitRange(range ?? {}, found.size, found.location)
    const onBytes = (count: number): void => meters.forEach((meter) => meter.onBytes(count))
    const digested = await digestFile(found, names, { span, signal, onBytes })
    return { ...digested, mtime: wholeMilliseconds(found.mtimeMs) }
  }
  const { mtimeMs } = await stat(request.path)
  const stream = createReadStream(request.path)
  try {
    const digested = await hashStream(stream, { hashes: names, range, signal })
    return { ...digested, mtime: wholeMilliseconds(mtimeMs) }
  } finally {
    stream.destroy()
  }
}
