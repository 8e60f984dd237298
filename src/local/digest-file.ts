import type { Digested } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { JobQueue } from '../hash/workers/job-queue.js'
import { onWorker, POOL_SIZE } from '../hash/workers/pool.js'
import { markHandled } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import {
  READ_SMALL_FILES,
  readSmallFiles,
  toColumns,
  type LocalFile,
  type Outcome,
  type SmallRead,
  type SmallResults
} from './small-files.js'

/** Files up to this size are read whole, many to a job. Larger ones are streamed. */
export const SMALL_FILE = 2 * MiB

export interface SmallFile {
  readonly digested: Digested
  readonly content: Buffer
}

/** When the content is kept, the main thread is busy storing it, so one core is left free. */
function readColumns(reads: SmallRead[], keep: boolean, inline: boolean): Promise<SmallResults> {
  const columns = toColumns(reads, keep)
  if (inline) return readSmallFiles(columns)
  return onWorker(READ_SMALL_FILES, columns, keep ? POOL_SIZE - 1 : POOL_SIZE)
}

function digestedFrom({ file, names, span }: SmallRead, outcome: Outcome): Digested | HashesError {
  if (typeof outcome !== 'string')
    return new HashesError(outcome.code, outcome.reason, { path: file.location })
  const digests = names.length === 1 ? [outcome] : outcome.split(',')
  const hashes: Record<string, string> = {}
  for (let at = 0; at < names.length; at++) hashes[names[at]!] = digests[at]!
  return { size: span.length, hashes }
}

const smallDigests = new JobQueue<SmallRead, Digested>(async (reads, inline) => {
  const { outcomes } = await readColumns(reads, false, inline)
  return reads.map((read, at) => digestedFrom(read, outcomes[at]!))
}, 2 * SMALL_FILE)

const smallLoads = new JobQueue<SmallRead, SmallFile>(async (reads, inline) => {
  const { outcomes, contents } = await readColumns(reads, true, inline)
  let end = 0
  return reads.map((read, at) => {
    const content = Buffer.from(contents, end, read.span.length)
    end += content.length
    const digested = digestedFrom(read, outcomes[at]!)
    return digested instanceof Error ? digested : { digested, content }
  })
}, 2 * SMALL_FILE)

const whole = (file: LocalFile): Span => ({ start: 0, length: file.size })

export function loadSmallFile(file: LocalFile, names: readonly string[]): Promise<SmallFile> {
  return smallLoads.add({ file, names, span: whole(file) }, file.size)
}

/** Hashes a file, or a span of it, in one read. */
export function digestFile(
  file: LocalFile,
  names: readonly string[],
  task: FileTask & { span?: Span } = {}
): Promise<Digested> {
  const span = task.span ?? whole(file)
  if (task.signal?.aborted) return Promise.reject(task.signal.reason as Error)
  if (span.length <= SMALL_FILE) return smallDigests.add({ file, names, span }, span.length)
  // Loaded on demand, so that hashing a small file starts sooner.
  return import('./large-files.js').then((large) => large.digestLargeFile(file, names, span, task))
}

export interface Wanted {
  readonly file: LocalFile
  readonly names: readonly string[]
}

interface BatchSteps<Item, Result> {
  /** The whole file to hash for an item, if there is one. */
  readonly wanted: (item: Item) => Wanted | undefined
  readonly onDigest: (item: Item, digested: Digested) => Result
  /** Handles the other items: large files, and those that failed, whose error it then meets. */
  readonly alone: (item: Item) => Result | Promise<Result>
}

/** Hashes a batch's small files in one job. It fails only once all work on the batch has ended. */
export async function digestBatch<Item, Result>(
  items: readonly Item[],
  { wanted, onDigest, alone }: BatchSteps<Item, Result>
): Promise<Result[]> {
  const reads = items.map((item) => {
    const want = wanted(item)
    if (!want || want.file.size > SMALL_FILE) return undefined
    return { file: want.file, names: want.names, span: whole(want.file) }
  })
  const small = reads.filter((read) => read !== undefined)
  const size = small.reduce((sum, { span }) => sum + span.length, 0)
  const found = small.length > 0 ? await smallDigests.addJob(small, size) : []

  const results: Result[] = []
  const rest: Promise<void>[] = []
  async function handleAlone(at: number): Promise<void> {
    results[at] = await alone(items[at]!)
  }
  let next = 0
  items.forEach((item, at) => {
    const digested = reads[at] && found[next++]
    if (digested && !(digested instanceof Error)) results[at] = onDigest(item, digested)
    else rest.push(markHandled(handleAlone(at)))
  })
  await Promise.allSettled(rest)
  await Promise.all(rest)
  return results
}
