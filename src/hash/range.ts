import type { Bytes } from '../util/bytes.js'
import { assertCount, invalidArgument } from '../util/errors.js'

/** A part of some content. Positions count from 0, and negative ones from the end. */
export interface ByteRange {
  /** The first byte. The default is 0. */
  readonly start?: number
  /** The last byte, which is included, as in `createReadStream`. The default is -1. */
  readonly end?: number
  /** How many bytes. It replaces `end`. */
  readonly length?: number
}

/** A range fitted to some content. */
export interface Span {
  readonly start: number
  readonly length: number
}

/** Reads `all`, `none`, `first:n`, `last:n`, `byte:n`, `m..n`, `m..` or `..n`. */
export function parseRange(text: string): ByteRange {
  if (text === 'all') return {}
  if (text === 'none') return { length: 0 }

  const [, word, digits] = /^(first|last|byte):(-?\d{1,15})$/.exec(text) ?? []
  const n = Number(digits)
  if (word === 'byte') return { start: n, end: n }
  if (word === 'first' && n >= 0) return { length: n }
  if (word === 'last' && n >= 0) return n === 0 ? { length: 0 } : { start: -n }

  const [, start, end] = /^(-?\d{1,15})?\.\.(-?\d{1,15})?$/.exec(text) ?? []
  if (start ?? end) return checked({ start: Number(start ?? 0), end: Number(end ?? -1) })
  throw invalidArgument(`"${text}" is not a range; use first:n, last:n, byte:n, m..n, none or all`)
}

function checked(range: ByteRange): ByteRange {
  const { start = 0, end = -1, length } = range
  assertCount(length, "a range's length")
  if (!Number.isSafeInteger(start) || !Number.isSafeInteger(end)) {
    throw invalidArgument("a range's start and end must be whole numbers")
  }
  if (start < 0 === end < 0 && end < start) {
    throw invalidArgument(`the range ${start}..${end} ends before it starts`)
  }
  return range
}

/** Cuts a range to the content. One that lies wholly outside it is an error, not an empty hash. */
export function fitRange(range: ByteRange, size: number, path?: string): Span {
  const { start = 0, end = -1, length } = checked(range)
  const first = Math.max(0, start < 0 ? size + start : start)
  const stop = length === undefined ? (end < 0 ? size + end : end) + 1 : first + length
  const fitted = Math.min(stop, size) - first
  if (fitted > 0) return { start: first, length: fitted }
  if (length === 0 || (size === 0 && start <= 0)) return { start: 0, length: 0 }
  throw invalidArgument(`the range lies outside its ${size} bytes`, path)
}

/** Whether a range can be found only once the length of the content is known. */
export function countsFromEnd({ start = 0, end = -1 }: ByteRange): boolean {
  return start < 0 || end < -1
}

/** The part of a stream that lies in a range which does not count from the end. */
export async function* sliceChunks(chunks: Bytes, range: ByteRange): AsyncGenerator<Uint8Array> {
  const { start, length } = fitRange(range, Infinity)
  if (length === 0) return
  let position = 0
  for await (const chunk of chunks) {
    yield chunk.subarray(Math.max(0, start - position), start + length - position)
    position += chunk.length
    if (position >= start + length) return
  }
  fitRange(range, position)
}
