import type { Span } from '../../hash/range.js'
import { brokenBlobError } from '../entries/file.js'

/**
 * Cuts a blob's blocks, taken in order, to the bytes that are wanted. Hyperdrive's `get` goes by the
 * blocks and its stream by the length, so it fails where the two disagree.
 */
export class BlockCutter {
  /** Undefined where the length is not known. */
  #left: number | undefined

  /** `skip` is how many bytes of the first block lie before the span. */
  constructor(
    private readonly path: string,
    size: number | undefined,
    private readonly span: Span | null | undefined,
    private skip: number
  ) {
    this.#left = span?.length ?? size
  }

  /** A span can end before its blocks do. */
  get isSpanComplete(): boolean {
    return Boolean(this.span) && this.#left === 0
  }

  cut(block: Buffer): Buffer {
    if (this.#left === undefined) return block
    const chunk = this.span ? block.subarray(this.skip, this.skip + this.#left) : block
    this.skip = 0
    this.#left -= chunk.length
    if (this.#left < 0) throw brokenBlobError(this.path)
    return chunk
  }

  end(): void {
    if (this.#left) throw brokenBlobError(this.path)
  }
}
