import { asBuffer } from '../../util/bytes.js'

/** What Hyperdrive takes as a file's content. */
export type Content = Uint8Array | string | ArrayBufferLike | ArrayBufferView | readonly number[]

/** The bytes that Hyperdrive would store for `data`, or null if it is not content. */
export function asContent(data: unknown): Buffer | null {
  if (typeof data === 'string' || data instanceof Uint8Array) return asBuffer(data)
  // `Buffer.from` gives no bytes at all for a DataView.
  if (data instanceof DataView) return Buffer.from(data.buffer, data.byteOffset, data.byteLength)
  try {
    return Buffer.from(data as ArrayLike<number>)
  } catch {
    return null
  }
}
