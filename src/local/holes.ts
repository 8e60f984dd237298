// Runs of zeros, which a disk need not store.
import { KiB } from '../util/bytes.js'

/** Most disks give out room in blocks of this size. */
const PAGE = 4 * KiB
const ZEROS = Buffer.alloc(PAGE)

/** The parts that have to be written, of bytes that belong at `position` in a file. */
export function* dataIn(bytes: Buffer, position = 0): Generator<[start: number, end: number]> {
  let start: number | undefined
  for (let at = 0, end: number; at < bytes.length; at = end) {
    end = Math.min(bytes.length, at + PAGE - ((position + at) % PAGE))
    if (bytes.compare(ZEROS, 0, end - at, at, end) !== 0) start ??= at
    else if (start !== undefined) {
      yield [start, at]
      start = undefined
    }
  }
  if (start !== undefined) yield [start, bytes.length]
}

export function hasHole(chunks: readonly Buffer[]): boolean {
  return chunks.some((chunk) => chunk.includes(ZEROS))
}
