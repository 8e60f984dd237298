import { abortable } from '../util/async.js'
import { asBuffer, type Bytes } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import { Meter } from '../util/progress.js'
import { assertSize, assertSizeKnown, type HasherOptions } from './hasher.js'
import type { Digested } from './hashes.js'
import { namesIn, type HashOptions } from './options.js'
import { countsFromEnd, fitRange, sliceChunks } from './range.js'
import { digestChunks } from './stream-hasher.js'

/** Content in pieces, such as a readable stream. A string is taken as UTF-8. */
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

export async function digestMetered(
  chunks: Bytes,
  size: number | undefined,
  options: HashOptions & HasherOptions
): Promise<Digested> {
  const { signal, gitType } = options
  const { onBytes, done } = Meter.single(options, '', size)
  const hashing = { size, gitType, signal, onBytes, everyCore: true }
  const found = await digestChunks(chunks, namesIn(options), hashing)
  done()
  return found
}
