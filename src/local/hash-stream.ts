import { needsSize } from '../hash/algorithms.js'
import { assertSize, assertSizeKnown, type HasherOptions } from '../hash/hasher.js'
import type { Digested } from '../hash/hashes.js'
import { digestMetered, namesIn, type HashOptions } from '../hash/options.js'
import { countsFromEnd, fitRange, sliceChunks } from '../hash/range.js'
import { abortable, asBuffer } from '../util/async.js'
import type { Stream } from './replay.js'

/**
 * `size` is the length of the whole stream. Without it, git hashes and ranges that count from the
 * end take the stream through a temporary file.
 */
export async function hashStream(
  stream: Stream | Iterable<Uint8Array | string>,
  options: HashOptions & HasherOptions = {}
): Promise<Digested> {
  const { range, size, signal } = options
  assertSizeKnown([], size)
  async function* chunks(): AsyncGenerator<Uint8Array> {
    for await (const chunk of stream) yield asBuffer(chunk)
  }

  if (size === undefined && (namesIn(options).some(needsSize) || countsFromEnd(range ?? {}))) {
    const { Replay } = await import('./replay.js')
    const replay = await Replay.open(chunks(), 'the stream', signal)
    try {
      return await hashStream(replay.read(), { ...options, size: await replay.size() })
    } finally {
      await replay.close()
    }
  }

  const span = size === undefined ? undefined : fitRange(range ?? {}, size)
  const wanted = range ? sliceChunks(chunks(), span ?? range) : chunks()
  const found = await abortable(digestMetered(wanted, span?.length, options), signal)
  assertSize(span?.length, found.size)
  return found
}
