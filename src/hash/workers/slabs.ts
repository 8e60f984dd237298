import { MiB } from '../../util/bytes.js'
import { getOrCreate } from '../../util/maps.js'

export const SLAB_SIZE = MiB
const BYTES_KEPT = 80 * MiB

/** Shared memory is freed only when every thread has collected it, so slabs are used again. */
const spares = new Map<number, Buffer[]>()

/** Memory that a worker can read without a copy. */
export function takeSlab(size = SLAB_SIZE): Buffer {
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
