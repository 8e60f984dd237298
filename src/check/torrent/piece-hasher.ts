import type { Extent } from '../../catalog/rows.js'
import { loadEngines, type Engines, type EngineSet } from '../../hash/hasher.js'
import { KiB } from '../../util/bytes.js'

const HEX_DIGITS = 40
const ZEROS = Buffer.alloc(64 * KiB)

/** The numbers of the pieces that a file has bytes in. */
export function piecesOf({ offset, pieceLength, digests }: Extent): number[] {
  const first = Math.floor(offset / pieceLength)
  return Array.from({ length: digests.length / HEX_DIGITS }, (_, index) => first + index)
}

/** Hashes a torrent's pieces from its bytes in order. A piece with a gap in it gets no verdict. */
export class PieceHasher {
  /** Whether each piece that was read whole is as the torrent says. */
  readonly verdicts = new Map<number, boolean>()
  #engine: EngineSet | undefined
  #position = 0

  private constructor(private readonly sha1: Engines) {}

  static async create(): Promise<PieceHasher> {
    return new PieceHasher(await loadEngines(['sha1']))
  }

  /** Takes bytes from `offset` of the torrent on, in pieces that `extent` has digests of. */
  update(extent: Extent, offset: number, bytes: Uint8Array): void {
    const { pieceLength, total, digests } = extent
    while (bytes.length > 0) {
      const piece = Math.floor(offset / pieceLength)
      const end = Math.min((piece + 1) * pieceLength, total)
      const part = bytes.subarray(0, end - offset)
      if (offset % pieceLength === 0) this.#engine = this.sha1.start({})
      else if (offset !== this.#position) this.#engine = undefined
      this.#engine?.update(part)
      offset += part.length
      this.#position = offset
      bytes = bytes.subarray(part.length)
      if (offset < end || !this.#engine) continue

      const at = (piece - Math.floor(extent.offset / pieceLength)) * HEX_DIGITS
      this.verdicts.set(piece, this.#engine.finish().sha1 === digests.slice(at, at + HEX_DIGITS))
      this.#engine = undefined
    }
  }

  /** Takes the padding from `start` to `end`, as far as it shares a piece with `extent`. */
  pad(extent: Extent, start: number, end: number): void {
    const { offset, size, pieceLength } = extent
    const from = Math.max(start, offset - (offset % pieceLength))
    const to = Math.min(end, Math.ceil((offset + size) / pieceLength) * pieceLength)
    for (let at = from; at < to; at += ZEROS.length)
      this.update(extent, at, ZEROS.subarray(0, to - at))
  }
}
