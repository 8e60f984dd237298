import { open } from 'node:fs/promises'
import { MiB } from '../util/async.js'
import { fileError, HashesError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import type { Digested } from './hashes.js'
import { JobQueue } from './job-queue.js'
import { onWorker, POOL_SIZE } from './pool.js'
import type { Span } from './range.js'
import {
  assertUnchanged,
  READ_FLAGS,
  readSmallFiles,
  toColumns,
  type LocalFile,
  type SmallRead,
  type SmallResults
} from './small-files.js'
import { StreamHasher } from './stream-hasher.js'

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
  return onWorker('readSmallFiles', columns, keep ? POOL_SIZE - 1 : POOL_SIZE)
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
  return digestLargeFile(file, names, span, task)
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
  const reads: SmallRead[] = []
  let size = 0
  for (const want of wanted) {
    if (!isSmall(want)) continue
    reads.push({ file: want.file, names: want.names, span: whole(want.file) })
    size += want.file.size
  }
  const found = reads.length > 0 ? await smallDigests.addJob(reads, size) : []
  const results: (Digested | undefined)[] = []
  let next = 0
  for (const want of wanted) {
    const digested = isSmall(want) ? found[next++] : undefined
    results.push(digested instanceof Error ? undefined : digested)
  }
  return results
}

function isSmall(want: Wanted | undefined): want is Wanted {
  return want !== undefined && want.file.size <= SMALL_FILE
}

async function digestLargeFile(
  file: LocalFile,
  names: readonly string[],
  span: Span,
  { signal, onBytes }: FileTask
): Promise<Digested> {
  const handle = await onFile(file.location, open(file.location, READ_FLAGS))
  const hasher = new StreamHasher(names, { size: span.length, everyCore: true })
  try {
    while (hasher.length < span.length) {
      signal?.throwIfAborted()
      const rest = { start: span.start + hasher.length, length: span.length - hasher.length }
      const count = await hasher.updateFromFile(handle, rest)
      if (count === 0) break
      onBytes?.(count)
    }
    assertUnchanged(file, await handle.stat(), hasher.length === span.length)
    return await hasher.digest()
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    hasher.close()
    await handle.close()
  }
}
