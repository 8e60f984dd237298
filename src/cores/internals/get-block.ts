import { RotError } from '../damage.js'
import { fetchBlock } from '../peers/silence.js'
import type { Hypercore, WaitOptions } from '../types.js'
import { readRecord } from './storage.js'

/**
 * `core.get`, but faster for many blocks at once. This goes beneath Hypercore's API, so anything out
 * of the ordinary (encryption, an absent block, marking for a sweep, changed internals) is left to
 * `core.get`.
 */
export function getBlock(
  core: Hypercore,
  index: number,
  options: WaitOptions
): Promise<Buffer | null> {
  const storage = core.state?.storage
  const ordinary = core.encryption === null && core.closing === null && core._marking === false
  if (!ordinary || typeof storage?.read !== 'function') return getSlowly(core, index, options)
  const slowly = (): Promise<Buffer | null> => getSlowly(core, index, options)
  try {
    const stored = readRecord(storage, (batch) => batch.getBlock(index))
    return stored.then((block) => block ?? slowly(), slowly)
  } catch {
    return slowly()
  }
}

async function getSlowly(
  core: Hypercore,
  index: number,
  options: WaitOptions
): Promise<Buffer | null> {
  // A snapshot's `has` looks for the block itself, and so cannot tell that one has gone.
  const isListed = async (): Promise<boolean> => index < core.contiguousLength || core.has(index)
  if (!(await isListed())) return fetchBlock(core, index, options)
  // Hypercore asks no peer for a block that it believes it has, and would wait for ever.
  const block = await core.get(index, { wait: false })
  if (block) return block
  if (await isListed()) throw new RotError(`block ${index} is gone`)
  return fetchBlock(core, index, options)
}
