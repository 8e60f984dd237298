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
  type LocalFile,
  type SmallRead
} from './small-files.js'
import { StreamHasher } from './stream-hasher.js'

/** Files up to this size are read whole, many to a job. Larger ones are streamed. */
export const SMALL_FILE = 2 * MiB

export interface SmallFile extends Digested {
  readonly content: Buffer
}

const smallReads = new JobQueue<SmallRead, SmallFile>(async (reads, inline) => {
  // When the content is kept, the main thread is busy storing it, so one core is left free.
  const limit = reads[0]!.keep ? POOL_SIZE - 1 : POOL_SIZE
  const { results, contents } = await (inline
    ? readSmallFiles(reads)
    : onWorker('readSmallFiles', reads, limit))
  return results.map((result, index) => {
    const { file, span, keep } = reads[index]!
    if ('code' in result)
      return new HashesError(result.code, result.reason, { path: file.location })
    const content = keep ? Buffer.from(contents, result.offset, span.length) : NO_BYTES
    return { size: span.length, hashes: result.hashes, content }
  })
}, 2 * SMALL_FILE)

const NO_BYTES = Buffer.alloc(0)

const enqueue = (read: SmallRead): Promise<SmallFile> => smallReads.add(read, read.span.length)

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
