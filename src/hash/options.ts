import type { Bytes } from '../util/async.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { canonicalNames, DEFAULT_HASHES } from './algorithms.js'
import type { HasherOptions } from './hasher.js'
import type { Digested } from './hashes.js'
import type { ByteRange } from './range.js'
import { digestChunks } from './stream-hasher.js'

export interface HashOptions extends TaskOptions {
  /** Algorithm names. The default is sha1 and blake2b-256, as for a drive. */
  readonly hashes?: readonly string[]
  readonly range?: ByteRange
}

export function namesIn({ hashes = DEFAULT_HASHES }: HashOptions): string[] {
  return canonicalNames(hashes)
}

export async function digestMetered(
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
