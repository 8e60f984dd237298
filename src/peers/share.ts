import type { HashedDrive } from '../drive/hashed-drive.js'
import { ownIndex } from '../lookup/open-index.js'
import { noop } from '../util/async.js'
import { assertBootstrap, Swarm, type Connection, type SwarmOptions } from './swarm.js'

/**
 * Seeds a drive, with its index, until the connection is closed. It resolves once peers can find it.
 * Peers find later writes through the drive's diff, since the index is not updated again.
 */
export async function share(
  { drive }: HashedDrive,
  options: SwarmOptions = {}
): Promise<Connection> {
  assertBootstrap(options.bootstrap)
  await drive.ready()
  if (drive.writable) await ownIndex(drive, { signal: options.signal })
  const swarm = await Swarm.join(drive, 'seed', options)
  try {
    await swarm.announced(options)
    return swarm
  } catch (error) {
    await swarm.close().catch(noop)
    throw error
  }
}
