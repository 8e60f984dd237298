import type { Hyperblobs, Hyperdrive } from './types.js'

const parents = new WeakMap<Hyperdrive, Hyperdrive>()

/** A plain batch has a write lock of its own for the same core. Ours use their parent's. */
export function batchOf(drive: Hyperdrive): Hyperdrive {
  const batch = drive.batch()
  parents.set(batch, drive)
  return batch
}

export function writableBlobs(drive: Hyperdrive): Promise<Hyperblobs> {
  return (parents.get(drive) ?? drive).getBlobs()
}

/** In a batch, `db` is Hyperbee's batch, which alone can be flushed. */
export function isBatch({ db }: Hyperdrive): boolean {
  return typeof db.flush === 'function'
}
