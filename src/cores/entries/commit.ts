import sameData from 'same-data'
import { isBatch } from '../batch.js'
import { missingInternalError, withWriteErrors } from '../errors.js'
import { keepEveryVersion } from '../internals/every-version.js'
import type { EntryValue, Hyperdrive } from '../types.js'
import { entryAt, fileKeyOf } from './entry.js'
import { FILES } from './writes.js'

export interface Update {
  readonly key: string
  /** Null removes the entry. */
  readonly value: EntryValue | null
  /** Write only if the entry still has this value. */
  readonly replaces?: EntryValue
}

/** Hyperdrive's `putEntry` would drop `hashedStat` and, in 13.2.1, `linkname`. */
export function writeEntry(drive: Hyperdrive, key: string, value: EntryValue): Promise<void> {
  return withWriteErrors(
    drive,
    drive.db.put(FILES + fileKeyOf(key), value, { keyEncoding: 'utf-8' })
  )
}

/** Writes entries in one append, and says of each whether it was written. */
export function commit(drive: Hyperdrive, updates: readonly Update[]): Promise<boolean[]> {
  if (updates.length === 0) return Promise.resolve([])
  // In the caller's own batch, flushing is up to the caller.
  return withWriteErrors(drive, write(drive, isBatch(drive) ? drive : drive.batch(), updates))
}

/** Writes entries in one append, and leaves a version after each that can be checked out. */
export async function commitEach(
  drive: Hyperdrive,
  updates: readonly (Update & { value: EntryValue })[]
): Promise<void> {
  if (updates.length > 1 && !isBatch(drive)) {
    const batch = drive.batch()
    if (keepEveryVersion(batch.db))
      return void (await withWriteErrors(drive, write(drive, batch, updates)))
    await batch.close()
  }
  for (const { key, value } of updates) await writeEntry(drive, key, value)
}

async function write(
  drive: Hyperdrive,
  batch: Hyperdrive,
  updates: readonly Update[]
): Promise<boolean[]> {
  try {
    await batch.ready()
    if (!batch.db.lock) throw missingInternalError('Hyperbee', "a batch's lock")
    // Held until the flush, so nothing is written between a comparison and its write.
    await batch.db.lock()
    const written: boolean[] = []
    for (const { key, value, replaces } of updates) {
      const current = !replaces || sameData((await entryAt(batch, key))?.value, replaces)
      if (current) await (value ? writeEntry(batch, key, value) : batch.del(key))
      written.push(current)
    }
    if (batch !== drive) await batch.flush()
    return written
  } finally {
    if (batch !== drive) await batch.close()
  }
}
