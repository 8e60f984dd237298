import type { Socket } from 'hyperdht'
import { isRot } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import { closeAbandonedChannels, seedOnly } from '../cores/internals/seed-only.js'
import type { Hypercore } from '../cores/types.js'
import { isIndexStored } from '../find/index-core.js'
import { openIndex } from '../find/open-index.js'
import { Guards } from './guards.js'

/** One opening of a drive, offered to peers. */
export interface Seeding {
  readonly replicate: (socket: Socket) => void
  /** Its channels close at once. The promise is for the answers that were under way. */
  readonly stop: () => Promise<unknown>
}

export async function startSeeding(drive: Drive, guards: Guards): Promise<Seeding> {
  const { hyperdrive, corestore } = drive
  const cores = corestore.readOnly ? await storedCores(drive) : []
  const stops = cores.map(seedOnly)
  const guard = guards.guard(drive)
  let isStopped = false
  // Core by core, since a Corestore stays tied to a socket, which outlives many views of a store.
  async function replicateCores(socket: Socket): Promise<void> {
    await closeAbandonedChannels(socket)
    if (!isStopped && !socket.destroyed) for (const core of cores) core.replicate(socket)
  }
  return {
    replicate(socket) {
      if (hyperdrive.closing) return
      if (corestore.readOnly) replicateCores(socket).catch(() => socket.destroy())
      else hyperdrive.replicate(socket)
    },
    stop() {
      isStopped = true
      guard.stop()
      return Promise.all(stops.map((stop) => stop()))
    }
  }
}

async function storedCores(drive: Drive): Promise<Hypercore[]> {
  const cores = drive.blobs ? [drive.core, drive.blobs.core] : [drive.core]
  try {
    if (await isIndexStored(drive, 'published'))
      cores.push((await openIndex(drive, 'published')).core)
  } catch (error) {
    // Peers can do without the index, and its keeper reports it.
    if (!isRot(error)) throw error
  }
  return cores
}
