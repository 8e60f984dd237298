import type { Readable } from 'node:stream'
import { sizeOf } from '../cores/blocks/blobs.js'
import { contentOf, readContent } from '../cores/content/content.js'
import { isSmall, type FileContent } from '../cores/content/reader.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import type { FetchOptions } from '../cores/peers/silence.js'
import type { Hypercore, WaitOptions } from '../cores/types.js'
import { loadEngines } from '../hash/hasher.js'
import { assertAgrees, difference, type Digested } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { collect } from '../util/async.js'
import type { Bytes } from '../util/bytes.js'
import { assertCount, codeOf, HashesError, invalidArgument, marksOf } from '../util/errors.js'
import { Meter, type FileTask, type TaskOptions } from '../util/progress.js'

/** `true` checks what can be checked, `'require'` refuses what cannot, `false` checks nothing. */
export type VerifyMode = boolean | 'require'

/** Options of `get` and `createReadStream`. A part of a file is not verified. */
export interface ReadOptions extends WaitOptions, TaskOptions {
  /** In place of the drive's. */
  readonly verify?: VerifyMode
  /** The first byte to read. */
  readonly start?: number
  /** The last byte to read. */
  readonly end?: number
  /** How many bytes to read, in place of `end`. */
  readonly length?: number
  /** With `false`, a stream asks peers for a block only when it is read. */
  readonly prefetch?: boolean
  /** Whether to follow symlinks. */
  readonly follow?: boolean
  /** As in Hypercore: told of each block that has to be waited for. */
  readonly onwait?: (index: number, core: Hypercore) => void
}

/** Called once, when the destination has finished or either end has failed. */
export type PipeCallback = (error: Error | null) => void

/** A Node stream whose `pipe` also takes a callback, as Hyperdrive's does. */
export interface ReadStream extends Readable {
  /** A failure at either end destroys the other, unless `end` is false. */
  pipe<T extends NodeJS.WritableStream>(to: T, options?: { end?: boolean } | PipeCallback): T
}

export function assertVerifyMode(verify: unknown): void {
  if (verify === undefined || typeof verify === 'boolean' || verify === 'require') return
  throw invalidArgument(`"verify" must be true, false or 'require'`)
}

/** Passes on `chunks`, and fails before their end unless they are the content that `file` records. */
export function verifiedAgainst(
  file: Pick<DriveFile, 'path' | 'size' | 'hashes'>,
  chunks: Bytes
): AsyncGenerator<Uint8Array> {
  const options = { size: file.size, limit: file.size, everyCore: true }
  return guardChunks(chunks, Object.keys(file.hashes), options, (found) =>
    assertAgrees(file.path, file, found)
  )
}

/** A file's content, or the part that `options` name, checked as `options.verify` asks. Pass its `content` if a batch has given that. */
export async function* readVerified(
  drive: Drive,
  file: DriveFile,
  options: ReadOptions & FileTask,
  content?: FileContent
): AsyncGenerator<Uint8Array> {
  const { verify = true } = options
  assertVerifyMode(verify)
  const span = await partialSpan(drive, file, options)
  const checks = verify !== false && !span
  if (checks && file.problem) throw file.problem
  if (verify === 'require' && (span || Object.keys(file.hashes).length === 0)) {
    const reason = span
      ? 'a part of a file cannot be verified; read all of it'
      : 'has no hash to verify it by; add one with backfill'
    throw new HashesError('UNVERIFIABLE', reason, { path: file.path })
  }

  const chunks = content ?? readContent(drive, file, { ...options, span })
  const meter = Meter.single(options, file.path, span?.length ?? file.size)
  try {
    for await (const chunk of checks
      ? verifiedAgainst(await sized(drive, file, options), chunks)
      : chunks) {
      meter.onBytes(chunk.length)
      options.onBytes?.(chunk.length)
      yield chunk
    }
  } catch (error) {
    throw await explained(drive, file, error)
  }
  meter.done()
}

/** All of a file, or the part that `options` name, in one buffer. */
export async function readWhole(
  drive: Drive,
  file: DriveFile,
  options: ReadOptions
): Promise<Buffer> {
  const { verify, start, end, length, onProgress } = options
  const isPlain = (start ?? end ?? length ?? onProgress) === undefined && verify === true
  let content: FileContent | undefined
  // For a small file that is sound, the chain of streams would cost more than all the rest.
  if (isPlain && isSmall(file) && !file.problem) {
    ;[content] = await contentOf(drive).read([file], options)
    if (Array.isArray(content)) {
      const bytes = Buffer.concat(content)
      const hashes = (await loadEngines(Object.keys(file.hashes))).digest(bytes)
      if (!difference(file, { hashes })) return bytes
    }
  }
  return Buffer.concat(await collect(readVerified(drive, file, options, content)))
}

export async function sized(
  drive: Drive,
  file: DriveFile,
  options: FetchOptions
): Promise<DriveFile & Digested> {
  if (file.size !== undefined) return file as DriveFile & Digested
  return { ...file, size: await sizeOf(drive, file, options) }
}

/** The span that Hyperdrive's range options name, or null if that is the whole file. */
async function partialSpan(
  drive: Drive,
  file: DriveFile,
  options: ReadOptions
): Promise<Span | null> {
  const start = options.start ?? 0
  // As in Hyperdrive, a range that ends before it starts is empty.
  const length = Math.max(0, options.length ?? (options.end ?? Infinity) + 1 - start)
  if (start === 0 && length === Infinity) return null
  assertCount(start, 'start', file.path)
  if (length !== Infinity) assertCount(length, "the range's length", file.path)
  const size = await sizeOf(drive, file, options)
  if (start === 0 && length >= size) return null
  return { start, length: Math.max(0, Math.min(length, size - start)) }
}

/** The same error, or for content that is not as recorded, one that says why it is not. */
export function explained(drive: Drive, file: DriveFile, error: unknown): Promise<unknown> {
  const isMismatch = codeOf(error) === 'HASH_MISMATCH' || codeOf(error) === 'MALFORMED_STAT'
  return isMismatch ? contentOf(drive).explain(file, error as HashesError) : Promise.resolve(error)
}

/** A mirror that reads a stream gives up at its first error, so that error names the way forward. */
export function withMirrorAdvice(error: unknown): unknown {
  if (!(error instanceof HashesError) || error.code !== 'HASH_MISMATCH' || error.changed)
    return error
  const { path, reason, algorithm, expected, actual, cause } = error
  const advice = "if it is in a mirror's destination, delete it there and mirror again"
  const details = { path, algorithm, expected, actual, cause, ...marksOf(error) }
  return new HashesError(error.code, `${reason}; ${advice}`, details)
}
