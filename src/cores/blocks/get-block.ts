import { RotError } from '../damage.js'
import { plainStorageOf, readBlock } from '../internals/storage.js'
import { fetchBlock, type FetchOptions } from '../peers/silence.js'
import type { Hypercore } from '../types.js'

/** `core.get`, but faster for many blocks at once, and with an error for a block that has rotted. */
export async function getBlock(
  core: Hypercore,
  index: number,
  options: FetchOptions
): Promise<Buffer | null> {
  const storage = plainStorageOf(core)
  const stored = storage && (await readBlock(storage, index).catch(() => null))
  if (stored) return stored

  // A snapshot's `has` looks for the block itself, and so cannot tell that one has gone.
  const isListed = async (): Promise<boolean> => index < core.contiguousLength || core.has(index)
  if (!(await isListed())) return fetchBlock(core, index, options)
  // Hypercore asks no peer for a block that it believes it has, and would wait for ever.
  const block = await core.get(index, { wait: false })
  if (block) return block
  if (await isListed()) throw new RotError(`block ${index} is gone`)
  return fetchBlock(core, index, options)
}
