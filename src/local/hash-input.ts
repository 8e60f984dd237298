import { canonicalNames, DEFAULT_HASHES, needsSize } from '../hash/algorithms.js'
import { assertSize, assertSizeKnown, type HasherOptions } from '../hash/hasher.js'
import type { Digested } from '../hash/hashes.js'
import { countsFromEnd, fitRange, sliceChunks, type ByteRange } from '../hash/range.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { abortable, asBuffer, MiB, type Bytes } from '../util/async.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import type { Stream } from './replay.js'

export interface HashOptions extends TaskOptions {
  /** Algorithm names. The default is sha1 and blake2b-256, as for a drive. */
  readonly hashes?: readonly string[]
  readonly range?: ByteRange
}

export function namesIn({ hashes = DEFAULT_HASHES }: HashOptions): string[] {
  return canonicalNames(hashes)
}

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

async function digestMetered(
  chunks: Bytes,
  size: number | undefined,
  options: HashOptions & HasherOptions
): Promise<Digested> {
  const { signal, gitType } = options
  const { onBytes, done } = Meter.single(options, '', size)
  const names = namesIn(options)
  const found = await digestChunks(chunks, names, {
    size,
    gitType,
    signal,
    onBytes,
    everyCore: true
  })
  done()
  return found
}
