import { open } from 'node:fs/promises'
import { KiB, MiB } from '../util/async.js'
import { fileError, HashesError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import type { Digested } from './hashes.js'
import { assignWorker, POOL_SIZE } from './pool.js'
import type { Span } from './range.js'
import {
  assertUnchanged,
  READ_FLAGS,
  readSmallFiles,
  type LocalFile,
  type SmallRead
} from './small-files.js'
import { StreamHasher } from './stream-hasher.js'

/** Files up to this size are read whole, many to a job. Larger ones are streamed. */
export const SMALL_FILE = 2 * MiB

const JOB_FILES = 64
const JOB_BYTES = 4 * MiB
/** What it costs to open a file, as a number of bytes hashed. */
const FILE_OVERHEAD = 16 * KiB
/** Less work than this is done sooner on this thread than a worker can start. */
const INLINE_BYTES = 4 * MiB

export interface SmallFile extends Digested {
  readonly content: Buffer
}

interface Waiting {
  readonly read: SmallRead
  readonly resolve: (file: SmallFile) => void
  readonly reject: (error: unknown) => void
}

let waiting: Waiting[] = []
let workDone = 0

/** Requests that are made in one turn of the event loop travel to the workers together. */
function enqueue(read: SmallRead): Promise<SmallFile> {
  if (waiting.length === 0) setImmediate(dispatch)
  return new Promise((resolve, reject) => waiting.push({ read, resolve, reject }))
}

function dispatch(): void {
  const all = waiting
  waiting = []
  for (const { read } of all) workDone += read.span.length + FILE_OVERHEAD

  while (all.length > 0) {
    let count = 0
    for (let bytes = 0; count < Math.min(all.length, JOB_FILES) && bytes < JOB_BYTES; count++) {
      bytes += all[count]!.read.span.length
    }
    const job = all.splice(0, count)
    runJob(job).catch((error: unknown) => job.forEach(({ reject }) => reject(error)))
  }
}

async function runJob(job: readonly Waiting[]): Promise<void> {
  const reads = job.map(({ read }) => read)
  const { results, contents } = await (workDone < INLINE_BYTES ? readSmallFiles : onWorker)(reads)
  results.forEach((result, index) => {
    const { read, resolve, reject } = job[index]!
    if ('code' in result) {
      return reject(new HashesError(result.code, result.reason, { path: read.file.location }))
    }
    const size = read.span.length
    const content = Buffer.from(contents, result.offset, read.keep ? size : 0)
    resolve({ size, hashes: result.hashes, content })
  })
}

function onWorker(reads: readonly SmallRead[]): ReturnType<typeof readSmallFiles> {
  // When the content is kept, the main thread is busy storing it, so one core is left free.
  const worker = assignWorker(1, reads[0]!.keep ? POOL_SIZE - 1 : POOL_SIZE)
  return worker.call('readSmallFiles', reads).finally(() => worker.load--)
}

/** Only these fields cross to a worker, whatever else the caller's object holds. */
function bare({ location, size, mtimeMs, ctimeMs }: LocalFile): LocalFile {
  return { location, size, mtimeMs, ctimeMs }
}

const whole = (file: LocalFile): Span => ({ start: 0, length: file.size })

export function loadSmallFile(file: LocalFile, names: readonly string[]): Promise<SmallFile> {
  return enqueue({ file: bare(file), names, span: whole(file), keep: true })
}

/** Hashes a file, or a span of it, in one read. */
export async function digestFile(
  file: LocalFile,
  names: readonly string[],
  { span = whole(file), signal, onBytes }: FileTask & { span?: Span } = {}
): Promise<Digested> {
  signal?.throwIfAborted()
  if (span.length <= SMALL_FILE) {
    const { size, hashes } = await enqueue({ file: bare(file), names, span, keep: false })
    return { size, hashes }
  }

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

/** The bytes of a file in fresh buffers. It fails at the end if the file has changed. */
export async function* readFile(
  file: LocalFile,
  { signal, onBytes }: FileTask = {}
): AsyncGenerator<Buffer> {
  const handle = await onFile(file.location, open(file.location, READ_FLAGS))
  try {
    let done = 0
    while (done < file.size) {
      signal?.throwIfAborted()
      const chunk = Buffer.allocUnsafe(Math.min(MiB, file.size - done))
      const { bytesRead: count } = await handle.read(chunk, 0, chunk.length, done)
      if (count === 0) break
      done += count
      onBytes?.(count)
      yield chunk.subarray(0, count)
    }
    assertUnchanged(file, await handle.stat(), done === file.size)
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    await handle.close()
  }
}
