import { pipeline } from 'node:stream/promises'
import { createInflateRaw } from 'node:zlib'
import { union, type Digested } from '../../hash/hashes.js'
import { sliceChunks } from '../../hash/range.js'
import { digestChunks, guardChunks } from '../../hash/stream-hasher.js'
import { noop } from '../../util/async.js'
import { KiB } from '../../util/bytes.js'
import { HashesError, messageOf } from '../../util/errors.js'
import type { FileTask } from '../../util/progress.js'
import { NO_HASHES, type ReadTask, type SourceFile } from '../source.js'
import type { Locate, ZipEntry } from './directory.js'

const STORED = 0
const DEFLATED = 8

const S_IFMT = 0o170000
const S_IFLNK = 0o120000

/** A file inside a zip. Its CRC is not offered as a recorded hash: only its bytes are believed. */
export class ZipMember implements SourceFile {
  readonly recorded = NO_HASHES
  readonly problem: HashesError | undefined

  constructor(
    readonly container: SourceFile,
    private readonly entry: ZipEntry,
    private readonly locate: Locate,
    readonly path: string,
    isRepeated: boolean
  ) {
    this.problem = this.#problem(isRepeated)
  }

  get location(): string {
    return `${this.container.location}/${this.entry.name}`
  }

  get size(): number | undefined {
    return this.isSymlink ? undefined : this.entry.uncompressedSize
  }

  get legacyName(): Buffer | undefined {
    return this.entry.legacyName
  }

  get mtime(): number {
    return this.entry.mtime
  }

  get executable(): boolean {
    return (this.entry.mode & 0o100) !== 0
  }

  get identity(): string {
    return `${this.container.identity}/${this.entry.name}`
  }

  get isSymlink(): boolean {
    return (this.entry.mode & S_IFMT) === S_IFLNK
  }

  async digest(names: readonly string[], task: ReadTask = {}): Promise<Digested> {
    const { signal, span } = task
    if (span) return digestChunks(this.read(task), names, { signal, size: span.length })
    const hashing = { signal, size: this.size }
    const found = await digestChunks(this.#unpacked(task), union(names, ['crc32']), hashing)
    this.#assertCrc(found)
    return found
  }

  read({ span, ...task }: ReadTask = {}): AsyncIterable<Uint8Array> {
    const chunks = this.#unpacked(task)
    if (span) return sliceChunks(chunks, span)
    return guardChunks(chunks, ['crc32'], { size: this.size }, (found) => this.#assertCrc(found))
  }

  async *#unpacked({ signal, onBytes }: FileTask): AsyncGenerator<Uint8Array> {
    if (this.problem) throw this.problem
    const { compressedSize, uncompressedSize, compressionMethod } = this.entry
    let length = 0
    try {
      const span = { start: await this.locate(this.entry), length: compressedSize }
      const packed = this.container.read({ signal, span })
      const isStored = compressionMethod === STORED || compressedSize === 0
      for await (const chunk of isStored ? packed : inflate(packed)) {
        signal?.throwIfAborted()
        length += chunk.length
        // Only the stated size was checked against the limit, so nothing beyond it is unpacked.
        if (length > uncompressedSize) break
        onBytes?.(chunk.length)
        yield chunk
      }
    } catch (error) {
      signal?.throwIfAborted()
      throw error instanceof HashesError ? error : this.#damaged(messageOf(error))
    }
    if (length !== uncompressedSize) throw this.#damaged('it does not unpack to its stated size')
  }

  #assertCrc({ hashes: { crc32 } }: Digested): void {
    const expected = this.entry.crc32
    if (crc32 !== expected) throw this.#damaged(`crc32 is ${crc32}, expected ${expected}`)
  }

  #damaged(cause: string): HashesError {
    const reason = `is damaged inside its zip (${cause}); get the zip again`
    return new HashesError('HASH_MISMATCH', reason, { path: this.location })
  }

  #problem(isRepeated: boolean): HashesError | undefined {
    const { name, isEncrypted, compressionMethod: method } = this.entry
    const refuse = (code: 'INVALID_NAME' | 'UNSUPPORTED', reason: string): HashesError =>
      new HashesError(code, reason, { path: this.location })
    if (/^\/|^[a-z]:\/|(^|\/)\.\.(\/|$)/i.test(name))
      return refuse('INVALID_NAME', 'its name leads outside its zip; make the zip again')
    if (isRepeated)
      return refuse('INVALID_NAME', 'its zip has several members of this name; make the zip again')
    if (this.isSymlink) return refuse('UNSUPPORTED', 'is a symlink in a zip; unpack the zip')
    if (isEncrypted) return refuse('UNSUPPORTED', 'is encrypted; unpack the zip with its password')
    if (method === STORED || method === DEFLATED) return undefined
    return refuse('UNSUPPORTED', `is packed by method ${method}, not Deflate; unpack it with 7z`)
  }
}

/** It ends only when `packed` has closed its file, which Windows cannot remove until then. */
async function* inflate(packed: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const inflater = createInflateRaw({ chunkSize: 64 * KiB })
  // A failure on either side also fails the inflater, and is thrown from there.
  const feeding = pipeline(packed, inflater).catch(noop)
  try {
    yield* inflater
  } finally {
    inflater.destroy()
    await feeding
  }
}
