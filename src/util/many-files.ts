// Work on many files, in order and with progress. A promise for each file would cost more than a small
// one's bytes do, so the unit of work is a batch.
import { concurrently } from './async.js'
import { KiB, MiB } from './bytes.js'
import { Meter, sizeOfFile, type FileTask, type TaskOptions } from './progress.js'

/** Up to here, a file is read whole and with others. A larger one is a batch by itself. */
export const SMALL_CONTENT = 512 * KiB
export const BATCH_FILES = 256
const BATCH_BYTES = MiB
/** How many files a task should have under way, so that every thread finds a batch. */
export const FILES_AHEAD = 768

interface Sized {
  readonly size?: number
}

interface NamedFile extends Sized {
  readonly path: string
}

/** Gives the files. When somebody listens to progress, it is first called to count them. */
type List<Item> = (isCounting: boolean) => AsyncIterable<Item> | Iterable<Item>

export function sizeOfBatch(files: readonly Sized[]): number {
  return files.reduce((sum, file) => sum + sizeOfFile(file), 0)
}

const lengthOf = ({ length }: readonly unknown[]): number => length

/** Cuts a list of files into batches. */
export function* inBatches<File>(
  files: Iterable<File>,
  sizeOf: (file: File) => number
): Generator<File[]> {
  const batch: File[] = []
  let bytes = 0
  function take(): File[] {
    bytes = 0
    return batch.splice(0)
  }
  for (const file of files) {
    const size = sizeOf(file)
    const isLarge = size > SMALL_CONTENT
    if (batch.length > 0 && (isLarge || bytes + size > BATCH_BYTES)) yield take()
    bytes += size
    if (batch.push(file) === BATCH_FILES || isLarge) yield take()
  }
  if (batch.length > 0) yield batch
}

/** Runs `work` on several batches at once, cut from lists of files, and yields its results in order. */
export function eachBatch<File, Result>(
  lists: AsyncIterable<Iterable<File>> | Iterable<Iterable<File>>,
  work: (files: File[], signal: AbortSignal) => Result | Promise<Result>,
  { sizeOf, signal }: { readonly sizeOf: (file: File) => number; readonly signal?: AbortSignal }
): AsyncGenerator<Result> {
  async function* batches(): AsyncGenerator<File[]> {
    for await (const files of lists) for (const batch of inBatches(files, sizeOf)) yield batch
  }
  return concurrently(batches(), work, {
    limit: FILES_AHEAD,
    countOf: lengthOf,
    sizeOf: (files) => files.reduce((sum, file) => sum + sizeOf(file), 0),
    signal
  })
}

/** The same with progress. A file of unknown size counts as large. */
export async function* mapBatches<File extends NamedFile, Result>(
  list: List<readonly File[]>,
  work: (files: File[], task: FileTask) => Promise<Result>,
  options: TaskOptions
): AsyncGenerator<Result> {
  const meter = await Meter.over(options, () => list(true), sizeOfBatch, lengthOf)
  function metered(files: File[], signal: AbortSignal): Promise<Result> {
    const { onBytes, done } = meter.batch(files)
    return work(files, { signal, onBytes }).finally(done)
  }
  const sizeOf = ({ size }: File): number => size ?? Infinity
  yield* eachBatch(list(false), metered, { sizeOf, signal: options.signal })
}

/** For work that takes one file at a time, as when each is synced or needs a descriptor. */
export async function* mapFiles<File extends NamedFile, Result>(
  list: List<File>,
  work: (file: File, task: FileTask) => Promise<Result>,
  options: TaskOptions & { readonly limit?: number }
): AsyncGenerator<Result> {
  const meter = await Meter.over(options, () => list(true), sizeOfFile)
  function metered(file: File, signal: AbortSignal): Promise<Result> {
    if (!options.onProgress) return work(file, { signal })
    const { onBytes, done } = meter.file(file.path, file.size)
    return work(file, { signal, onBytes }).finally(done)
  }
  const { limit, signal } = options
  yield* concurrently(list(false), metered, { limit, sizeOf: sizeOfFile, signal })
}
