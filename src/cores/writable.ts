// Refusing a write that cannot be made, and naming one that has failed.
import { HashesError, isDiskFull } from '../util/errors.js'
import type { Drive } from './drive.js'
import { closedError, writeError } from './errors.js'

/** `write`, with a failure of the storage put into our words. In a store that has moved, all fail. */
export async function withWriteErrors<T>(drive: Drive, write: Promise<T>): Promise<T> {
  try {
    const result = await write
    drive.owner?.moved.throwIfAborted()
    return result
  } catch (error) {
    if (error instanceof HashesError) throw error
    await drive.owner?.assertInPlace()
    const isClosed = drive.hyperdrive.closing && !isDiskFull(error)
    throw isClosed ? closedError(drive.folder, error) : writeError(error, drive.folder)
  }
}

export async function assertWritable(drive: Drive, path?: string): Promise<void> {
  if (!drive.hyperdrive.opened) await drive.ready()
  refuseIfUnwritable(drive, path)
}

/** The same without waiting, so that a refusal need not queue. An unopened drive may still pass. */
export function refuseIfUnwritable(drive: Drive, path?: string): void {
  if (drive.hyperdrive.closing || drive.core.closing) throw closedError(path)
  drive.owner?.moved.throwIfAborted()
  if (drive.live.prunes % 2 === 1) throw pruneConflictError(drive)
  if (!drive.hyperdrive.opened && !drive.core.snapshotted && !drive.corestore.readOnly) return
  if (drive.core.writable && !drive.core.snapshotted && !drive.corestore.readOnly) return
  const reason =
    drive.owner?.whyReadOnly ??
    'the drive is read-only here (a clone or a checkout); write to the original'
  throw new HashesError('READ_ONLY', reason, { path: path ?? drive.folder })
}

/** For a change that a replica may make too, as it signs nothing. */
export function refuseIfStoreUnwritable(drive: Drive, path?: string): void {
  if (drive.owner?.whyReadOnly) refuseIfUnwritable(drive, path)
  drive.owner?.moved.throwIfAborted()
}

/** A write may be about to point at content that the prune takes for unused. */
export function pruneConflictError({ folder }: Drive): HashesError {
  const reason = 'a prune and a write ran at the same time; run this again when the other has ended'
  return new HashesError('WRITE_CONFLICT', reason, { path: folder })
}
