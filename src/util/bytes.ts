/** Content in chunks. */
export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

export const KiB = 1024
export const MiB = 1024 * KiB

export function asBuffer(data: Uint8Array | string): Buffer {
  if (typeof data === 'string') return Buffer.from(data)
  return Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.byteLength)
}

export function totalLength(chunks: readonly Uint8Array[]): number {
  return chunks.reduce((sum, { length }) => sum + length, 0)
}
