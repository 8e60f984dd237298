import { BlockSet } from '../cores/blocks/block-set.js'
import { damageError } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import { LISTING } from '../cores/errors.js'
import { guardSeeding } from '../cores/internals/seed-guard.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { ownersOf } from '../drive/owners.js'
import { ownIndex } from '../find/open-index.js'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { assertBootstrap, Swarm, type Connection, type SwarmOptions } from './swarm.js'

/** Options of `share`. */
export interface ShareOptions extends SwarmOptions {
  /** Told of each file that is found damaged. Peers are refused its bad blocks, and get the rest. */
  readonly onDamage?: (error: HashesError) => void
}

/**
 * Seeds a drive, with its index, until the connection is closed. It resolves once peers can find it.
 * Peers find later writes through the drive's diff, since the index is not updated again.
 */
export async function share(hashed: HashedDrive, options: ShareOptions = {}): Promise<Connection> {
  const drive = Drive.of(hashed)
  const { signal, onDamage = noop } = options
  assertBootstrap(options.bootstrap)
  await drive.ready()
  if (drive.core.writable) {
    await ownIndex(drive, { signal }).catch((error: unknown) => {
      if (!(error instanceof HashesError && error.damaged)) throw error
      onDamage(error)
    })
  }
  const stopGuarding = guardDrive(drive, onDamage)
  const swarm = await Swarm.join(drive, 'seed', options)
  const close = (): Promise<void> => swarm.close().finally(stopGuarding)
  try {
    await swarm.announced(options)
    return { close }
  } catch (error) {
    await close().catch(noop)
    throw error
  }
}

/** Guards both cores, and reports each damaged file once. */
function guardDrive(drive: Drive, onDamage: (error: HashesError) => void): () => Promise<void> {
  const reported = new BlockSet()
  let reporting = Promise.resolve()
  let listingReported = false

  async function reportContent(index: number, cause: unknown): Promise<void> {
    if (reported.has(index)) return
    reported.add(index)
    for await (const { file, ranges } of ownersOf(
      drive,
      BlockSet.of([{ start: index, end: index + 1 }])
    )) {
      for (const range of ranges) reported.addRange(range)
      onDamage(damageError('IO_ERROR', file.path, 'its content', cause))
    }
  }

  const stops = [
    guardSeeding(drive.core, (_, cause) => {
      if (!listingReported) onDamage(damageError('IO_ERROR', undefined, LISTING, cause))
      listingReported = true
    })
  ]
  function guardContent(): void {
    stops.push(
      guardSeeding(drive.blobs!.core, (index, cause) => {
        reporting = reporting.then(() => reportContent(index, cause)).catch(noop)
      })
    )
  }
  if (drive.blobs) guardContent()
  else drive.hyperdrive.once('blobs', guardContent)
  return () => {
    drive.hyperdrive.off('blobs', guardContent)
    for (const stop of stops) stop()
    return reporting
  }
}
