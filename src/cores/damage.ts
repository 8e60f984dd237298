// Telling rot in the store from the other reasons why a read or a write can fail.
import {
  codeOf,
  HashesError,
  innermost,
  isDiskFull,
  messageOf,
  type ErrorCode
} from '../util/errors.js'
import { isMissing, isRefusal, oneLine } from '../util/system-messages.js'

/** A block that the database gave without complaint is absent, or is not what was signed. */
export class RotError extends Error {}

const CORRUPTION = /Corruption|(checksum|CRC|Key|Value size) mismatch|blob log|Malformed blob/i

/** For each database that is open read-only, the paths of the files that it had at the start. */
export const filesAtOpen = new Map<object, ReadonlySet<string>>()

/** Whether a writer in another process has compacted a file away from beneath a reader. */
export function wasCompactedAway(error: unknown): boolean {
  const [, path] = /: (.+\.(?:blob|sst)): /.exec(messageOf(error)) ?? []
  if (!isMissing(innermost(error))) return false
  return path !== undefined && [...filesAtOpen.values()].some((paths) => paths.has(path))
}

/** Whether a read from the database failed because of what is, or is no longer, on the disk. */
export function isRot(error: unknown): boolean {
  if (error instanceof RotError) return true
  if (error instanceof HashesError) return error.damaged === true
  if (!['EIO', 'ENOENT'].includes(codeOf(innermost(error)) ?? '')) return false
  if (isRefusal(error) || isDiskFull(error)) return false
  return !messageOf(error).includes('read only mode') && !wasCompactedAway(error)
}

/** RocksDB refuses all writes once its background work has met a record that it cannot read. */
export function isBlockedByRot(error: unknown): boolean {
  return isRot(error) && (error instanceof RotError || CORRUPTION.test(messageOf(error)))
}

export function damageError(
  code: ErrorCode,
  path: string | undefined,
  what: string,
  cause: unknown
): HashesError {
  const reason = `${what} is damaged in the store (${describeCause(cause)}); mend it with repair`
  return new HashesError(code, reason, { path, cause, damaged: true })
}

/** RocksDB's message without its checksums, offsets and folders. */
export function describeCause(error: unknown): string {
  const message = oneLine(error)
  const [file] = /(?<=[\\/])(\d+\.(sst|blob|log)|MANIFEST-\d+|CURRENT)\b/.exec(message) ?? []
  if (file && isMissing(innermost(error))) return `db/${file} is missing`
  if (/blob log|Malformed blob/.test(message)) return 'a blob file is cut short or overwritten'
  if (/reading blob|Blob CRC/.test(message)) return 'a block fails its checksum'
  if (/size mismatch|too short/.test(message) && file) return `db/${file} has the wrong size`
  if (message.includes('checksum mismatch'))
    return `${file ? `db/${file}` : 'a log'} fails its checksum`
  return message
}
