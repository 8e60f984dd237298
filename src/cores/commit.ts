import { isDeepStrictEqual } from 'node:util'
import { toStore } from './errors.js'
import type { EntryValue, Hyperdrive } from './types.js'

export interface Update {
  readonly key: string
  readonly value: EntryValue
  /** Write only if the entry still has this value. */
  readonly replaces?: EntryValue
}

/** Writes entries in one append, and says of each whether it was written. */
export function commit(drive: Hyperdrive, updates: readonly Update[]): Promise<boolean[]> {
  return updates.length === 0 ? Promise.resolve([]) : toStore(drive, write(drive, updates))
}

async function write(drive: Hyperdrive, updates: readonly Update[]): Promise<boolean[]> {
  // In the caller's own batch, flushing is up to the caller.
  const batch = drive.db.tree ? drive : drive.batch()
  try {
    await batch.ready()
    // Held until the flush, so nothing is written between a comparison and its write.
    await batch.db.lock()
    const written: boolean[] = []
    for (const { key, value, replaces } of updates) {
      const current = !replaces || isDeepStrictEqual((await batch.entry(key))?.value, replaces)
      if (current) await batch.putEntry(key, value)
      written.push(current)
    }
    if (batch !== drive) await batch.flush()
    return written
  } finally {
    if (batch !== drive) await batch.close()
  }
}
