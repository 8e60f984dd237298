import { KiB } from '../../util/bytes.js'

const BLOCK = 64 * KiB

/**
 * Copies chunks into buffers that are used again once they are stored. Fresh memory for every block
 * of a large file costs more, in page faults and garbage collection, than hashing it does.
 */
export class BlockPool {
  readonly #free: ArrayBufferLike[] = []
  readonly #lent = new WeakSet<ArrayBufferLike>()

  copy(chunk: Uint8Array): Buffer {
    if (chunk.length > BLOCK || chunk.length < BLOCK / 4) return Buffer.from(chunk)
    const memory = this.#free.pop() ?? Buffer.allocUnsafeSlow(BLOCK).buffer
    this.#lent.add(memory)
    const copy = Buffer.from(memory, 0, chunk.length)
    copy.set(chunk)
    return copy
  }

  release(chunks: readonly Uint8Array[]): void {
    for (const { buffer } of chunks) if (this.#lent.delete(buffer)) this.#free.push(buffer)
  }
}
