import { oneLine } from '../local/platform/system-messages.js'
import { codeOf, diskFullError, HashesError, isDiskFull } from '../util/errors.js'
import { damageError, isBlockedByRot, isRot, wasCompactedAway } from './damage.js'
import type { Drive } from './drive.js'

export const LISTING = "the drive's list of files"

export function notStoredError(path: string | undefined, what = 'its content'): HashesError {
  const reason = `${what} is not stored here; download it with clone`
  return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path })
}

/** The refusal to work with a dependency that lacks a private part which we need. */
export function missingInternalError(dependency: string, part: string): HashesError {
  const reason = `this version of ${dependency} hides ${part}; use the one that hyperdrive-hashes depends on`
  return new HashesError('UNSUPPORTED', reason)
}

/** These say nothing about the store, so they keep Hypercore's codes. */
const INTERRUPTIONS = {
  REQUEST_CANCELLED: 'the request was cancelled, as happens when the drive is closed',
  SESSION_CLOSED: 'the drive is closed; open it again',
  SNAPSHOT_NOT_AVAILABLE: 'the drive was truncated, and no longer has this version'
} as const

function interruption(error: unknown, path: string | undefined): HashesError | undefined {
  const code = codeOf(error) as keyof typeof INTERRUPTIONS
  if (!Object.hasOwn(INTERRUPTIONS, code)) return undefined
  return new HashesError(code, INTERRUPTIONS[code], { path, cause: error })
}

export function cancelledError(): HashesError {
  return new HashesError('REQUEST_CANCELLED', INTERRUPTIONS.REQUEST_CANCELLED)
}

export function closedError(path?: string, cause?: unknown): HashesError {
  return new HashesError('SESSION_CLOSED', INTERRUPTIONS.SESSION_CLOSED, { path, cause })
}

/** Puts a failure to read from a core into our words. */
export function readError(
  error: unknown,
  path: string | undefined,
  what = 'its content'
): HashesError {
  if (error instanceof HashesError) return error
  if (codeOf(error) === 'BLOCK_NOT_AVAILABLE') return notStoredError(path, what)
  if (codeOf(error) === 'REQUEST_TIMEOUT') {
    const reason = `no peer sent ${what} in time; check that the drive is shared, and try again`
    return new HashesError('REQUEST_TIMEOUT', reason, { path, cause: error })
  }
  const interrupted = interruption(error, path)
  if (interrupted) return interrupted
  if (isRot(error)) return damageError('IO_ERROR', path, what, error)
  if (wasCompactedAway(error)) {
    const reason = `${what} was moved by another process that is writing to the store; run this again`
    return new HashesError('IO_ERROR', reason, { path, cause: error })
  }
  const reason = `${what} could not be read from the store (${oneLine(error)})`
  return new HashesError('IO_ERROR', reason, { path, cause: error })
}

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

/** Puts a failure to write to the database in `folder` into our words. */
export function writeError(error: unknown, folder: string): HashesError {
  if (error instanceof HashesError) return error
  if (codeOf(error) === 'SESSION_CLOSED') return closedError(folder, error)
  if (isDiskFull(error)) return diskFullError(folder, error)
  if (isBlockedByRot(error)) return damageError('STORE_DAMAGED', folder, 'a record', error)
  const reason = `could not be written (${oneLine(error)}); check its disk and the free space, and try again`
  return new HashesError('IO_ERROR', reason, { path: folder, cause: error })
}

export async function assertWritable(drive: Drive, path?: string): Promise<void> {
  if (!drive.hyperdrive.opened) await drive.ready()
  refuseIfUnwritable(drive, path)
}

/** The same without waiting, so that a refusal need not queue. An unopened drive may still pass. */
export function refuseIfUnwritable(drive: Drive, path?: string): void {
  if (drive.hyperdrive.closing || drive.core.closing) throw closedError(path)
  drive.owner?.moved.throwIfAborted()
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

export function notFoundError(path: string): HashesError {
  return new HashesError(
    'NOT_FOUND',
    'the drive has no such file; check the path against its list of files',
    {
      path
    }
  )
}
