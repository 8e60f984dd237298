import { MiB } from '../../util/bytes.js'

export const SLAB_SIZE = MiB
const SLABS_KEPT = 80

/** Shared memory is freed only when every thread has collected it, so slabs are used again. */
const spare: Buffer[] = []

/** Memory that a worker can read without a copy. */
export function takeSlab(): Buffer {
  return spare.pop() ?? Buffer.from(new SharedArrayBuffer(SLAB_SIZE))
}

export function returnSlab(slab: Buffer): void {
  if (spare.length < SLABS_KEPT) spare.push(slab)
}

/** `set` copies to or from shared memory a word at a time at best; `fill` uses memcpy. */
export function copyInto(target: Buffer, at: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, at, at + bytes.length)
}
