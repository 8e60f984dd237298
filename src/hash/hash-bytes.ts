import { asBuffer, MiB } from '../util/bytes.js'
import { digestMetered } from './hash-stream.js'
import type { HasherOptions } from './hasher.js'
import type { Digested } from './hashes.js'
import type { HashOptions } from './options.js'
import { fitRange } from './range.js'

/** Hashes content in memory. A string is taken as UTF-8. Long content goes to worker threads. */
export async function hashBytes(
  data: Uint8Array | string,
  options: HashOptions & Pick<HasherOptions, 'gitType'> = {}
): Promise<Digested> {
  const bytes = asBuffer(data)
  const { start, length } = fitRange(options.range ?? {}, bytes.length)
  function* pieces(): Generator<Uint8Array> {
    const end = start + length
    for (let at = start; at < end; at += MiB) yield bytes.subarray(at, Math.min(at + MiB, end))
  }
  return digestMetered(pieces(), length, options)
}
