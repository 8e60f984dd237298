// Reading and hashing local files: small ones whole and in batches, large ones as streams.

import { open } from 'node:fs/promises'
import type { Digested } from '../../hash/hashes.js'
import type { Span } from '../../hash/range.js'
import { hashesIn } from '../../hash/workers/joined-digests.js'
import { copyInto, returnSlab, takeSlab } from '../../hash/workers/slabs.js'
import { mapAll, mapSome } from '../../util/batches.js'
import { MiB } from '../../util/bytes.js'
import { fileError, fileFailure, HashesError, onFile, onlyResult } from '../../util/errors.js'
import type { FileTask } from '../../util/progress.js'
import { onDisk } from '../raw-bytes.js'
import { DIGEST_SPAN, type SpanRead } from './calls.js'
import { Disk, SMALL_FILE, type RunBatch } from './disk.js'
import { changedError, isSameState, READ_FLAGS, type LocalFile } from './file.js'

export interface LocalRead extends FileTask {
  readonly disk?: Disk
  readonly span?: Span
}

export interface SmallFile extends Digested {
  readonly content: Buffer
}

interface SmallRead extends FileTask {
  readonly file: LocalFile
  readonly names: readonly string[]
  readonly span: Span
  readonly keepsContent: boolean
}

/** A file, or a span of it, and the algorithms to hash it by. */
export interface DigestRequest<File> {
  readonly file: File
  readonly names: readonly string[]
  readonly span?: Span
}

const READING = { job: DIGEST_SPAN, run: readBatch, sizeOf: ({ span }: SmallRead) => span.length }

/** Hashes a batch of files, each in one read. A file that fails gives its error. */
export async function digestFiles(
  requests: readonly DigestRequest<LocalFile>[],
  task: Omit<LocalRead, 'span'>
): Promise<(Digested | HashesError)[]> {
  const { disk = Disk.for(), signal } = task
  signal?.throwIfAborted()
  const reads = requests.map(({ file, names, span = whole(file) }) => {
    return { file, names, span, signal, keepsContent: false }
  })
  const small = await mapSome(
    reads,
    (read) => read.span.length <= SMALL_FILE && read,
    (reads) => disk.add(READING, reads) as Promise<(Digested | HashesError)[]>
  )
  return mapAll(reads, (read, at) => small[at] ?? digestLarge(read, disk, task))
}

async function digestLarge(
  { file, names, span }: SmallRead,
  disk: Disk,
  task: FileTask
): Promise<Digested | HashesError> {
  // Loaded on demand, so that hashing a small file starts sooner.
  const digest = async (): Promise<Digested> =>
    (await import('./large-files.js')).digestLargeFile(file, names, span, task)
  return disk.streaming(span.length, digest, task.signal).catch(fileFailure)
}

export function digestFile(
  file: LocalFile,
  names: readonly string[],
  task: LocalRead = {}
): Promise<Digested> {
  return digestFiles([{ file, names, span: task.span }], task).then(onlyResult)
}

/** The content and the hashes of at most `SMALL_FILE` bytes. */
export function loadSmallFile(
  file: LocalFile,
  names: readonly string[],
  { disk = Disk.for(), span = whole(file), signal }: LocalRead
): Promise<SmallFile> {
  const read = { file, names, span, signal, keepsContent: true }
  return disk.add(READING, [read]).then(onlyResult) as Promise<SmallFile>
}

/** The bytes of a file, or of a span of it, in fresh buffers. It fails at the end if it has changed. */
export async function* readFile(file: LocalFile, task: LocalRead = {}): AsyncGenerator<Buffer> {
  const { signal, onBytes, span = whole(file) } = task
  signal?.throwIfAborted()
  const chunks =
    span.length > SMALL_FILE
      ? readLarge(file, span)
      : [(await loadSmallFile(file, [], task)).content]
  for await (const chunk of chunks) {
    signal?.throwIfAborted()
    onBytes?.(chunk.length)
    if (chunk.length > 0) yield chunk
  }
}

function whole({ size }: LocalFile): Span {
  return { start: 0, length: size }
}

async function readBatch(
  reads: SmallRead[],
  run: RunBatch<SpanRead, string | null>
): Promise<(Digested | SmallFile | Error)[]> {
  const bytes = reads.reduce((sum, { span }) => sum + span.length, 0)
  const slab = takeSlab(bytes)
  let end = 0
  // Content that is not kept is overwritten by the next, and so stays in the processor's cache.
  const inputs = reads.map(({ file, names, span: { start, length }, keepsContent }): SpanRead => {
    const at = end
    if (keepsContent) end += length
    return [
      file.location,
      file.size,
      file.mtimeMs,
      file.ctimeMs,
      start,
      length,
      names.join(),
      slab,
      at
    ]
  })
  const outcomes = await run(inputs, bytes)
  end = 0
  const results = reads.map(({ file, names, span: { length: size }, keepsContent }, at) => {
    const content = keepsContent ? copyOf(slab.subarray(end, (end += size))) : undefined
    const outcome = outcomes[at]
    if (typeof outcome !== 'string')
      return outcome ? fileError(outcome, file.location) : changedError(file)
    const hashes = hashesIn(outcome, names)
    return content ? { size, hashes, content } : { size, hashes }
  })
  returnSlab(slab)
  return results
}

function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafe(bytes.length)
  copyInto(copy, 0, bytes)
  return copy
}

async function* readLarge(file: LocalFile, { start, length }: Span): AsyncGenerator<Buffer> {
  const handle = await onFile(file.location, open(onDisk(file.location), READ_FLAGS))
  try {
    for (let done = 0; done < length;) {
      const chunk = Buffer.allocUnsafe(Math.min(MiB, length - done))
      const { bytesRead } = await handle.read(chunk, 0, chunk.length, start + done)
      if (bytesRead === 0) throw changedError(file)
      done += bytesRead
      yield chunk.subarray(0, bytesRead)
    }
    if (!isSameState(file, await handle.stat())) throw changedError(file)
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    await handle.close()
  }
}
