import { abortable } from '../util/async.js'
import { asBuffer } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import { assertSize, assertSizeKnown, type HasherOptions } from './hasher.js'
import type { Digested } from './hashes.js'
import { digestMetered } from './metered.js'
import { namesIn, type HashOptions } from './options.js'
import { countsFromEnd, fitRange, sliceChunks } from './range.js'

export type Chunks = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>

export async function* bytesOf(stream: Chunks): AsyncGenerator<Uint8Array> {
  for await (const chunk of stream) yield asBuffer(chunk)
}

/** `size` is the length of the whole stream. Git hashes and ranges that count from the end need it. */
export async function hashStream(
  stream: Chunks,
  options: HashOptions & HasherOptions = {}
): Promise<Digested> {
  const { range, size, signal } = options
  assertSizeKnown(namesIn(options), size)
  if (size === undefined && countsFromEnd(range ?? {})) {
    const reason = 'a range that counts from the end needs the length; pass the "size" option'
    throw new HashesError('SIZE_REQUIRED', reason)
  }

  const span = size === undefined ? undefined : fitRange(range ?? {}, size)
  const wanted = range ? sliceChunks(bytesOf(stream), span ?? range) : bytesOf(stream)
  const found = await abortable(digestMetered(wanted, span?.length, options), signal)
  assertSize(span?.length, found.size)
  return found
}
