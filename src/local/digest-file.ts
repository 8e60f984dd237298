import type { Digested } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { JobQueue } from '../hash/workers/job-queue.js'
import { onWorker, POOL_SIZE } from '../hash/workers/pool.js'
import { MiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import {
  READ_SMALL_FILES,
  readSmallFiles,
  toColumns,
  type LocalFile,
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
function readColumns(
  reads: readonly SmallRead[],
  keep: boolean,
  inline: boolean
): Promise<SmallResults> {
  const columns = toColumns(reads, keep)
  if (inline) return readSmallFiles(columns)
  return onWorker(READ_SMALL_FILES, columns, keep ? POOL_SIZE - 1 : POOL_SIZE)
}

function digestedFrom(
  { file, names, span }: SmallRead,
  outcome: SmallResults['outcomes'][number]
): Digested | HashesError {
  if (typeof outcome !== 'string')
    return new HashesError(outcome.code, outcome.reason, { path: file.location })
  const digests = names.length === 1 ? [outcome] : outcome.split(',')
  const hashes: Record<string, string> = {}
  names.forEach((name, at) => (hashes[name] = digests[at]!))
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
  return import('./large-files.js').then(({ digestLargeFile }) =>
    digestLargeFile(file, names, span, task)
  )
}

export interface Wanted {
  readonly file: LocalFile
  readonly names: readonly string[]
}

/**
 * Hashes the small files of a step in one job, without the cost of a promise for each. Large files
 * and failures have no result, and are left to `digestFile`.
 */
export async function digestTogether(
  wanted: readonly (Wanted | undefined)[]
): Promise<(Digested | undefined)[]> {
  const reads = wanted
    .filter(isSmall)
    .map(({ file, names }) => ({ file, names, span: whole(file) }))
  const size = reads.reduce((sum, { span }) => sum + span.length, 0)
  const found = reads.length > 0 ? await smallDigests.addJob(reads, size) : []
  let next = 0
  return wanted.map((want) => {
    const digested = isSmall(want) ? found[next++] : undefined
    return digested instanceof Error ? undefined : digested
  })
}

function isSmall(want: Wanted | undefined): want is Wanted {
  return want !== undefined && want.file.size <= SMALL_FILE
}
