// How far a store's history has come, as its record of events has it.
import type { Drive } from '../../cores/drive.js'
import { noop } from '../../util/async.js'
import type { StoredCore } from '../rocksdb/database.js'

export interface Position {
  readonly version: number
  /** Undefined for the empty drive, with which every history starts. */
  readonly tree?: string
}

const shortened = (hash: Buffer | undefined | void): string | undefined =>
  hash?.toString('hex', 0, 8)

/** A clone can have heard of a later version than it holds. */
export function heldVersion({ live: { core } }: Drive): number {
  return Math.max(1, core.keyPair ? core.length : core.contiguousLength)
}

/** It never fails, so that a damaged store can still be recorded. */
export async function positionOf(drive: Drive, version = heldVersion(drive)): Promise<Position> {
  const { core } = drive.live
  // Hypercore would wait for a block that is not here.
  const isHeld = version > 1 && (await core.has(version - 1).catch(noop))
  return { version, tree: isHeld ? shortened(await core.treeHash(version).catch(noop)) : undefined }
}

export function positionOfCore({ head: { length, rootHash } }: StoredCore): Position {
  return length > 1 ? { version: length, tree: shortened(rootHash) } : { version: 1 }
}
