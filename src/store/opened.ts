import type { Hyperdrive } from '../cores/types.js'
import type { HashesError } from '../util/errors.js'

/** What `openStore` found out about a store, and was told. */
export interface Opened {
  /** Whether the store would take writes, however it is open now. */
  readonly takesWrites: boolean
  /** Damage to the store as a whole, in spite of which it was opened. */
  readonly damage?: HashesError
  /** Whether the caller named the hashes to record. */
  readonly hasOwnHashes: boolean
}

const stores = new WeakMap<object, Opened>()

export function noteOpened({ corestore }: Hyperdrive, opened: Opened): void {
  stores.set(corestore.storage, opened)
}

/** Undefined for a drive that an app opened itself. */
export function howOpened({ corestore }: Hyperdrive): Opened | undefined {
  return stores.get(corestore.storage)
}
