import type { HashedDrive } from '../drive/hashed-drive.js'
import { Swarm, type Connection, type SwarmOptions } from './swarm.js'

/** Joins the swarm to download, so that reads with `wait` can get what is not stored here. */
export function connect(drive: HashedDrive, options: SwarmOptions = {}): Promise<Connection> {
  return Swarm.join(drive.drive, 'download', options)
}
