import { MiB } from '../../util/bytes.js'
import { getOrCreate } from '../../util/maps.js'

export const SLAB_SIZE = MiB
const BYTES_KEPT = 80 * MiB

/** Shared memory is freed only when every thread has collected it, so slabs are used again. */
const spares = new Map<number, Buffer[]>()

/**
 * At least so many bytes that a worker can read without a copy. Sizes are powers of two, so that the
 * many small batches of a slow disk take few bytes, and all of their slabs can be kept.
 */
export function takeSlab(bytes = 0): Buffer {
  const size = 2 ** Math.ceil(Math.log2(Math.max(bytes, SLAB_SIZE)))
  return spares.get(size)?.pop() ?? Buffer.from(new SharedArrayBuffer(size))
}

export function returnSlab(slab: Buffer): void {
  const spare = getOrCreate(spares, slab.length, () => [])
  if (spare.length * slab.length < BYTES_KEPT) spare.push(slab)
}

/** `set` copies to or from shared memory a word at a time at best; `fill` uses memcpy. */
export function copyInto(target: Buffer, at: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, at, at + bytes.length)
}
