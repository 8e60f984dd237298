import type { Bytes } from '../util/bytes.js'
import { Meter } from '../util/progress.js'
import type { HasherOptions } from './hasher.js'
import type { Digested } from './hashes.js'
import { namesIn, type HashOptions } from './options.js'
import { digestChunks } from './stream-hasher.js'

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
