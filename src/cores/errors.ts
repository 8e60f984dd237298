import { codeOf, diskFullError, HashesError, isDiskFull } from '../util/errors.js'
import { oneLine } from '../util/system-messages.js'
import { damageError, isBlockedByRot, isRot, wasCompactedAway } from './damage.js'

export const LISTING = "the drive's list of files"

export function notStoredError(path: string | undefined, what = 'its content'): HashesError {
  const reason = `${what} is not stored here; download it with clone`
  return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path })
}

export function prunedError(path: string, time: Date): HashesError {
  const reason = `its content was pruned on ${time.toISOString().slice(0, 10)}; only a backup or a mirror can still have it`
  return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path, pruned: true })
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

/** Puts a failure to write to the database in `folder` into our words. */
export function writeError(error: unknown, folder: string): HashesError {
  if (error instanceof HashesError) return error
  if (codeOf(error) === 'SESSION_CLOSED') return closedError(folder, error)
  if (isDiskFull(error)) return diskFullError(folder, error)
  if (isBlockedByRot(error)) return damageError('STORE_DAMAGED', folder, 'a record', error)
  const reason = `could not be written (${oneLine(error)}); check its disk and the free space, and try again`
  return new HashesError('IO_ERROR', reason, { path: folder, cause: error })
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
