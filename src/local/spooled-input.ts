import { open, rm, type FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { abortable, noop } from '../util/async.js'
import { asBuffer, KiB } from '../util/bytes.js'
import { fileError, onFile } from '../util/errors.js'
import { writeAll } from './atomic.js'
import { temporaryPath } from './temporary.js'

export type Stream = AsyncIterable<Uint8Array | string>

const CHUNK = 64 * KiB

/**
 * Input that can be read more than once. A file is simply read again. A stream is copied, as far as
 * it has been read, to a temporary file without a name, which no crash can leave behind.
 */
export class SpooledInput {
  private constructor(
    readonly name: string,
    readonly handle: FileHandle,
    private rest: AsyncIterator<Uint8Array | string> | null,
    private readonly signal?: AbortSignal
  ) {}

  static async open(
    input: string | Stream,
    name: string,
    signal?: AbortSignal
  ): Promise<SpooledInput> {
    if (typeof input === 'string') {
      const handle = await onFile(name, open(input))
      const stats = await handle.stat()
      if (stats.isFile() || stats.isDirectory()) return new SpooledInput(name, handle, null, signal)
      input = handle.createReadStream()
    }
    const path = temporaryPath(tmpdir())
    const spool = await onFile(tmpdir(), open(path, 'ax+', 0o600))
    await rm(path)
    return new SpooledInput(name, spool, input[Symbol.asyncIterator](), signal)
  }

  /**
   * The bytes from the start, or `from` a place that has been read before. The `last` read copies
   * nothing, so only `close` may follow it.
   */
  async *read(last = false, from = 0): AsyncGenerator<Buffer> {
    try {
      for (let position = from; ;) {
        this.signal?.throwIfAborted()
        const chunk = Buffer.allocUnsafe(CHUNK)
        const { bytesRead } = await this.handle.read(chunk, 0, CHUNK, position)
        if (bytesRead === 0) break
        position += bytesRead
        yield chunk.subarray(0, bytesRead)
      }
      while (this.rest) {
        const next = await abortable(this.rest.next(), this.signal)
        if (next.done) break
        const bytes = asBuffer(next.value)
        if (!last) await onFile(tmpdir(), writeAll(this.handle, bytes))
        for (let at = 0; at < bytes.length; at += CHUNK) yield bytes.subarray(at, at + CHUNK)
      }
      this.rest = null
    } catch (error) {
      throw fileError(error, this.name)
    }
  }

  /** Takes in all of a stream, and says how long it is. */
  async size(): Promise<number> {
    const chunks = this.read()
    while (this.rest) await chunks.next()
    return (await this.handle.stat()).size
  }

  async close(): Promise<void> {
    // Not awaited: a stream that is waiting for input would answer only when some came.
    this.rest?.return?.().catch(noop)
    await this.handle.close()
  }
}
