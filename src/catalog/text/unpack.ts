import { createGunzip, type Gunzip } from 'node:zlib'
import { noop } from '../../util/async.js'
import { KiB } from '../../util/bytes.js'
import { codeOf, messageOf } from '../../util/errors.js'
import { assertUnpacked, catalogError } from '../limits.js'

/** Splits off at least `length` bytes to look at, and gives the whole input back. */
export async function peek(
  chunks: AsyncIterable<Buffer>,
  length: number
): Promise<{ start: Buffer; all: AsyncGenerator<Buffer, void> }> {
  const iterator = chunks[Symbol.asyncIterator]()
  let start: Buffer = Buffer.alloc(0)
  while (start.length < length) {
    const next = await iterator.next()
    if (next.done) break
    start = Buffer.concat([start, next.value])
  }
  async function* all(): AsyncGenerator<Buffer, void> {
    try {
      yield start
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return { start, all: all() }
}

/** The bytes of a catalog, gunzipped if they need it. */
export async function* unpack(chunks: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  const { start, all } = await peek(chunks, 2)
  if (start[0] !== 0x1f || start[1] !== 0x8b) return yield* all

  // Fed by hand: a pipeline would read ahead, and go on reading after we have stopped.
  const gunzip = createGunzip({ chunkSize: 64 * KiB })
  const feeding = feed(all, gunzip)
  let unpacked = 0
  try {
    for await (const chunk of gunzip as AsyncIterable<Buffer>) {
      unpacked += chunk.length
      assertUnpacked(name, unpacked, gunzip.bytesWritten + 64 * KiB)
      yield chunk
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error
    throw catalogError(name, `its gzip data is damaged (${messageOf(error)}); get it again`, error)
  } finally {
    gunzip.destroy()
    await feeding
  }
}

async function feed(chunks: AsyncIterable<Buffer>, gunzip: Gunzip): Promise<void> {
  let resume = noop
  gunzip.once('close', () => resume())
  try {
    for await (const chunk of chunks) {
      if (gunzip.destroyed) return
      await new Promise<void>((resolve) => {
        resume = resolve
        gunzip.write(chunk, () => resolve())
      })
    }
    gunzip.end()
  } catch (error) {
    gunzip.destroy(error as Error)
  }
}
