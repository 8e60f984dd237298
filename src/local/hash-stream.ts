import { needsSize } from '../hash/algorithms.js'
import { bytesOf, hashStream as hashInOnePass, type Chunks } from '../hash/hash-stream.js'
import type { HasherOptions } from '../hash/hasher.js'
import type { Digested } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { countsFromEnd } from '../hash/range.js'

/**
 * Hashes a stream. `size` is its whole length. Without that, git hashes and ranges that count from
 * the end take the stream through a temporary file.
 */
export async function hashStream(
  stream: Chunks,
  options: HashOptions & HasherOptions = {}
): Promise<Digested> {
  const { range = {}, size, signal } = options
  const needsLength = namesIn(options).some(needsSize) || countsFromEnd(range)
  if (size !== undefined || !needsLength) return hashInOnePass(stream, options)

  const { SpooledInput } = await import('./spooled-input.js')
  const spooled = await SpooledInput.open(bytesOf(stream), 'the stream', signal)
  try {
    return await hashInOnePass(spooled.read(), { ...options, size: await spooled.size() })
  } finally {
    await spooled.close()
  }
}
