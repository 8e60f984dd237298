import { Drive } from '../cores/drive.js'
import { isNewReplica } from '../cores/peers/first-version.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { abortable, noop } from '../util/async.js'
import type { Connection, SwarmOptions } from './options.js'
import { firstPeer, Swarm } from './swarm.js'

/**
 * Joins the swarm to download, so that reads with `wait` can get what is not stored here. For a new
 * replica it resolves once a peer has told it the drive's version, or the first search has found
 * none. Reads then go on waiting for one, up to the timeout.
 */
export async function connect(
  hashed: HashedDrive,
  options: SwarmOptions = {}
): Promise<Connection> {
  const drive = Drive.of(hashed)
  const swarm = await Swarm.of(drive, options)
  if (drive.core.writable) return swarm

  const closed = new AbortController()
  const close = (): Promise<void> => {
    closed.abort()
    return swarm.close()
  }
  const found = firstPeer(drive.core, { ...options, signal: closed.signal }).catch(noop)
  const searched = swarm.searched().then((hasPeers) => (hasPeers ? found : undefined))
  const settled = Promise.race([found, searched])
  void (isNewReplica(drive) ? found : settled).then(drive.hyperdrive.findingPeers())
  try {
    if (isNewReplica(drive)) await abortable(settled, options.signal)
  } catch (error) {
    await close()
    throw error
  }
  return { close }
}
