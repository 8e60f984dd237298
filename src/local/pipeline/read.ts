// Reading and hashing local files: small ones whole and in batches, large ones as streams.

import { open } from 'node:fs/promises'
import type { Digested } from '../../hash/hashes.js'
import type { Span } from '../../hash/range.js'
import { copyInto, returnSlab, takeSlab } from '../../hash/workers/slabs.js'
import { MiB } from '../../util/bytes.js'
import { fileError, HashesError, onFile } from '../../util/errors.js'
import type { FileTask } from '../../util/progress.js'
import { onDisk } from '../raw-bytes.js'
import type { FileState, SpanRead } from './calls.js'
import { DIGEST_SPAN, hashesIn, isSameState, READ_FLAGS } from './calls.js'
import type { RunBatch } from './disk.js'
import { Disk, SMALL_FILE } from './disk.js'

/** A regular file as it was when we first saw it. */
export interface LocalFile extends FileState {
  readonly location: string
}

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

const READING = { job: DIGEST_SPAN, run: readBatch }

/** Hashes a file, or a span of it, in one read. */
export function digestFile(
  file: LocalFile,
  names: readonly string[],
  task: LocalRead = {}
): Promise<Digested> {
  const { disk = Disk.for(), span = whole(file), signal } = task
  if (signal?.aborted) return Promise.reject(signal.reason as Error)
  if (span.length <= SMALL_FILE)
    return disk.add(READING, { file, names, span, signal, keepsContent: false }, span.length)
  // Loaded on demand, so that hashing a small file starts sooner.
  return disk.streaming(
    span.length,
    async () => (await import('./large-files.js')).digestLargeFile(file, names, span, task),
    signal
  )
}

/** The content and the hashes of at most `SMALL_FILE` bytes. */
export function loadSmallFile(
  file: LocalFile,
  names: readonly string[],
  { disk = Disk.for(), span = whole(file), signal }: LocalRead
): Promise<SmallFile> {
  return disk.add(
    READING,
    { file, names, span, signal, keepsContent: true },
    span.length
  ) as Promise<SmallFile>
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

export function changedError({ location }: Pick<LocalFile, 'location'>): HashesError {
  const reason = 'changed while it was being read; try again when nothing writes to it'
  return new HashesError('FILE_CHANGED', reason, { path: location })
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
