import sameData from 'same-data'
import { withLock } from '../../util/async.js'
import type { Drive } from '../drive.js'
import { closedError } from '../errors.js'
import { discardBatch, keepEveryVersion, lockBatch } from '../internals/bee-batch.js'
import { FILES } from '../internals/encodings.js'
import type { EntryValue } from '../types.js'
import { withWriteErrors } from '../writable.js'
import { fileKeyOf } from './keys.js'
import { entriesAt } from './listing.js'

export interface Update {
  readonly key: string
  /** Null removes the entry. */
  readonly value: EntryValue | null
  /** Write only if the entry had this value when the commit began. */
  readonly replaces?: EntryValue
}

/** Hyperdrive's `putEntry` would drop `hashedStat` and, in 13.2.1, `linkname`. */
export function writeEntry(drive: Drive, key: string, value: EntryValue): Promise<void> {
  return withWriteErrors(
    drive,
    drive.hyperdrive.db.put(FILES + fileKeyOf(key), value, { keyEncoding: 'utf-8' })
  )
}

/** Runs a write of entries after those that were called before it. */
export function writeInTurn<T>(drive: Drive, write: () => Promise<T>): Promise<T> {
  return withLock(drive.entryLock(), () => write().finally(() => undoIfClosed(drive)))
}

/** Hyperbee lets a closed batch take a write, which is then lost and keeps the tree's lock for good. */
async function undoIfClosed({ isBatch, hyperdrive }: Drive): Promise<void> {
  if (!isBatch || !hyperdrive.closing) return
  await discardBatch(hyperdrive.db)
  throw closedError()
}

/** Writes entries in one append, and says of each whether it was written. */
export function commit(drive: Drive, updates: readonly Update[]): Promise<boolean[]> {
  if (updates.length === 0) return Promise.resolve([])
  // The caller flushes its own batch, whose lock does not keep the caller's other writes out.
  const writing = drive.isBatch
    ? writeInTurn(drive, () => write(drive, drive, updates))
    : write(drive, drive.derive(drive.hyperdrive.batch()), updates)
  return withWriteErrors(drive, writing)
}

/** Writes entries in one append, and leaves a version after each that can be checked out. */
export async function commitEach(
  drive: Drive,
  updates: readonly (Update & { value: EntryValue })[]
): Promise<void> {
  if (updates.length > 1 && !drive.isBatch) {
    const batch = drive.derive(drive.hyperdrive.batch())
    if (keepEveryVersion(batch.hyperdrive.db)) {
      await withWriteErrors(drive, write(drive, batch, updates))
      return
    }
    await batch.close()
  }
  for (const { key, value } of updates) await writeEntry(drive, key, value)
}

async function write(drive: Drive, batch: Drive, updates: readonly Update[]): Promise<boolean[]> {
  try {
    await batch.ready()
    // Held until the flush, so nothing is written between a comparison and its write.
    await lockBatch(batch.hyperdrive.db)
    const entries = await entriesAt(
      drive,
      updates.flatMap(({ key, replaces }) => (replaces ? key : []))
    )
    const written: boolean[] = []
    for (const { key, value, replaces } of updates) {
      const isCurrent = !replaces || sameData(entries.get(key)?.value, replaces)
      if (isCurrent) await (value ? writeEntry(batch, key, value) : batch.hyperdrive.del(key))
      written.push(isCurrent)
    }
    if (batch !== drive) await batch.hyperdrive.flush()
    return written
  } finally {
    if (batch !== drive) await batch.close()
  }
}
