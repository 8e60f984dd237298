// Hyperblobs' write lock, which gives each blob consecutive blocks.
import { abortable } from '../../util/async.js'
import { MiB } from '../../util/bytes.js'
import { writableBlobs } from '../batch.js'
import { missingInternalError } from '../errors.js'
import type { Hyperblobs, Hyperdrive } from '../types.js'

const GROUP_WRITES = 256
const GROUP_BYTES = 4 * MiB

interface Group {
  readonly drive: Hyperdrive
  readonly writes: unknown[]
  bytes: number
}

/** The group that is last in line for a lock, for as long as others may join it. */
const openGroups = new WeakMap<Hyperblobs, Group>()

/** Gives the function that releases the lock. */
function acquire(blobs: Hyperblobs): Promise<() => void> {
  if (!blobs._lock) throw missingInternalError('Hyperblobs', 'its write lock')
  openGroups.delete(blobs)
  return new Promise((resolve) => blobs._lock!(resolve))
}

export async function withWriteLock<T>(
  drive: Hyperdrive,
  signal: AbortSignal | undefined,
  write: (blobs: Hyperblobs) => Promise<T>
): Promise<T> {
  const blobs = await writableBlobs(drive)
  const acquired = acquire(blobs)
  try {
    await abortable(acquired, signal)
    return await write(blobs)
  } finally {
    void acquired.then((release) => release())
  }
}

/** Lets writes that follow each other in line share one turn. `run` takes them all, and never fails. */
export function joinGroup<Write>(
  drive: Hyperdrive,
  blobs: Hyperblobs,
  write: Write,
  size: number,
  run: (drive: Hyperdrive, blobs: Hyperblobs, writes: readonly Write[]) => Promise<void>
): void {
  const open = openGroups.get(blobs)
  if (open?.drive === drive && open.writes.length < GROUP_WRITES && open.bytes < GROUP_BYTES) {
    open.writes.push(write)
    open.bytes += size
    return
  }
  const group = { drive, writes: [write], bytes: size }
  void acquire(blobs).then((release) => {
    if (openGroups.get(blobs) === group) openGroups.delete(blobs)
    return run(drive, blobs, group.writes).finally(release)
  })
  openGroups.set(blobs, group)
}
