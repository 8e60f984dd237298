// BEP 52: a binary Merkle tree of sha2-256 over 16 KiB blocks, filled up with leaves of zeros.
import type { Engine, EngineFactory } from './engine.js'

const BLOCK = 16 * 1024
const ZEROS: Buffer = Buffer.alloc(32)

/** The root of a full subtree for each height, where one waits for its right-hand sibling. */
type Peaks = (Buffer | undefined)[]

/** A file's "pieces root". An empty file has none in a torrent, and gets zeros as in libtorrent. */
export function piecesRoot(sha256: EngineFactory): EngineFactory {
  function parent(left: Buffer, right: Buffer): Buffer {
    const engine = sha256()
    engine.update(left)
    engine.update(right)
    return engine.digest()
  }

  function addLeaf(peaks: Peaks, node: Buffer): void {
    let height = 0
    for (; peaks[height]; height++) {
      node = parent(peaks[height]!, node)
      peaks[height] = undefined
    }
    peaks[height] = node
  }

  function rootOf(peaks: Peaks): Buffer {
    let padding = ZEROS
    let right: Buffer | undefined
    for (const peak of peaks.slice(0, -1)) {
      if (peak) right = parent(peak, right ?? padding)
      else if (right) right = parent(right, padding)
      padding = parent(padding, padding)
    }
    const top = peaks.at(-1) ?? ZEROS
    return right ? parent(top, right) : top
  }

  const wrap = (peaks: Peaks, leaf: Engine, filled: number): Engine => ({
    update(bytes) {
      for (let at = 0; at < bytes.length;) {
        const part = bytes.subarray(at, at + BLOCK - filled)
        leaf.update(part)
        at += part.length
        filled = (filled + part.length) % BLOCK
        if (filled > 0) continue
        addLeaf(peaks, leaf.digest())
        leaf = sha256()
      }
    },
    digest() {
      if (filled > 0) addLeaf(peaks, leaf.digest())
      return rootOf(peaks)
    },
    copy: () => wrap([...peaks], leaf.copy(), filled)
  })
  return () => wrap([], sha256(), 0)
}
