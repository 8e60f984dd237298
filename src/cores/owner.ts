import type { HashesError } from '../util/errors.js'
import type { Hyperdrive } from './types.js'

/** What a drive that came from `openStore` can ask of its store. */
export interface DriveOwner {
  /** Why the drive takes no writes as it is open now, with the cure. */
  readonly whyReadOnly: string | undefined
  /** Whether the store would take writes, however it is open now. */
  readonly takesWrites: boolean
  /** Damage to the store as a whole, in spite of which it was opened. */
  readonly damage: HashesError | undefined
  /** Whether the caller named the hashes to record, in place of those in the store's settings. */
  readonly hasOwnHashes: boolean
  /** Syncs what has been written, and records the heads. */
  checkpoint(): Promise<void>
}

const owners = new WeakMap<object, DriveOwner>()

export function setOwner({ corestore }: Hyperdrive, owner: DriveOwner): void {
  owners.set(corestore.storage, owner)
}

/** Undefined for a drive that an app opened itself. */
export function ownerOf({ corestore }: Hyperdrive): DriveOwner | undefined {
  return owners.get(corestore.storage)
}
