import type { Hypercore, WaitOptions } from './types.js'

const BLOCKS_PER_READ = 64

interface StorageRead {
  getBlock(index: number): Promise<Buffer | null>
  tryFlush(): void
}

const openReads = new WeakMap<Hypercore, { read: StorageRead; count: number }>()

/**
 * `core.get`, with the reads of one tick sharing a trip to the storage thread. For a small block
 * that trip is most of the cost. This goes beneath Hypercore's API, so anything out of the ordinary
 * (encryption, an absent block, marking for a sweep, changed internals) is left to `core.get`.
 */
export function getBlock(
  core: Hypercore,
  index: number,
  options: WaitOptions
): Promise<Buffer | null> {
  const storage = core.state?.storage
  const ordinary = core.encryption === null && core.closing === null && core._marking === false
  if (!ordinary || typeof storage?.read !== 'function') return core.get(index, options)

  let open = openReads.get(core)
  if (!open || open.count === BLOCKS_PER_READ) {
    const started = (open = { read: storage.read() as StorageRead, count: 0 })
    openReads.set(core, started)
    process.nextTick(() => {
      if (openReads.get(core) === started) openReads.delete(core)
      started.read.tryFlush()
    })
  }
  open.count++
  // A failure is asked for again, so that one damaged block does not fail its neighbours.
  const alone = (): Promise<Buffer | null> => core.get(index, options)
  return open.read.getBlock(index).then((block) => block ?? alone(), alone)
}
