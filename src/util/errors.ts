import { withoutSecrets } from './text.js'

/** The kinds of failure. Each keeps its meaning in every later release. */
export type ErrorCode =
  | 'ACCESS_DENIED'
  | 'BAD_SIGNATURE'
  | 'BLOCK_NOT_AVAILABLE'
  | 'DIVERGED'
  | 'FILE_CHANGED'
  | 'FILE_EXISTS'
  | 'HASH_MISMATCH'
  | 'INVALID_ARGUMENT'
  | 'INVALID_CATALOG'
  | 'INVALID_METADATA'
  | 'INVALID_NAME'
  | 'IO_ERROR'
  | 'LIMIT_EXCEEDED'
  | 'MALFORMED_STAT'
  | 'NETWORK_ERROR'
  | 'NOT_A_STORE'
  | 'NOT_FOUND'
  | 'OBJECT_CONFLICT'
  | 'READ_ONLY'
  | 'REQUEST_CANCELLED'
  | 'REQUEST_TIMEOUT'
  | 'SESSION_CLOSED'
  | 'SIZE_MISMATCH'
  | 'SIZE_REQUIRED'
  | 'SNAPSHOT_NOT_AVAILABLE'
  | 'STORE_DAMAGED'
  | 'STORE_LOCKED'
  | 'STORE_MOVED'
  | 'UNKNOWN_ALGORITHM'
  | 'UNSUPPORTED'
  | 'UNVERIFIABLE'
  | 'WORKER_FAILED'
  | 'WRITE_CONFLICT'

/** The fields of a `HashesError` that apply to only some failures. */
export type ErrorDetails = Partial<
  Pick<
    HashesError,
    | 'path'
    | 'algorithm'
    | 'expected'
    | 'actual'
    | 'damaged'
    | 'pruned'
    | 'changed'
    | 'missing'
    | 'cause'
  >
>

/** Every failure that this package reports. Branch on `code`; the message is for people. */
export class HashesError extends Error {
  /** Always `HashesError`. */
  override readonly name = 'HashesError'
  /** The kind of failure. */
  readonly code: ErrorCode
  /** The message without the leading path. */
  readonly reason: string
  /** The file, folder or entry that it concerns. */
  declare readonly path?: string
  /** The algorithm that disagreed, or `size`. */
  declare readonly algorithm?: string
  /** The digest or size that was recorded or announced. */
  declare readonly expected?: string | number
  /** The digest or size that was found. */
  declare readonly actual?: string | number
  /** Set when the store's own copy has rotted, which `repair` can mend. */
  declare readonly damaged?: true
  /** Set when content is not stored here because `prune` has dropped it. */
  declare readonly pruned?: true
  /** Set when a file that is kept in place has been edited. */
  declare readonly changed?: true
  /** Set when a file that is kept in place is gone. */
  declare readonly missing?: true

  constructor(code: ErrorCode, reason: string, { cause, ...details }: ErrorDetails = {}) {
    super(details.path ? `${details.path}: ${reason}` : reason, cause ? { cause } : undefined)
    this.code = code
    this.reason = reason
    Object.assign(this, details)
  }

  /** With the code, as Node's and Hypercore's errors have it. */
  override toString(): string {
    return `${this.name} [${this.code}]: ${this.message}`
  }
}

/** The marks of an error that a result repeats beside its status. */
export type Marks = Pick<HashesError, 'damaged' | 'pruned' | 'changed' | 'missing'>

export function marksOf({ damaged, pruned, changed, missing }: Marks): Marks {
  return {
    ...(damaged && { damaged }),
    ...(pruned && { pruned }),
    ...(changed && { changed }),
    ...(missing && { missing })
  }
}

export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code
  return typeof code === 'string' ? code : undefined
}

/** RocksDB says only that a batch failed. A write keeps its cause inside, and a read a list with gaps. */
export function innermost(error: unknown): unknown {
  if (error instanceof AggregateError) return error.errors.find(Boolean) ?? error
  return isFailedWrite(error) ? error.cause : error
}

export function isFailedWrite(error: unknown): error is Error {
  return error instanceof Error && error.message === 'Batch was not applied' && 'cause' in error
}

export function messageOf(error: unknown): string {
  const cause = innermost(error)
  return cause instanceof Error ? cause.message : String(cause)
}

export function invalidArgument(reason: string, path?: string): HashesError {
  return new HashesError('INVALID_ARGUMENT', reason, { path })
}

export function assertCount(value: number | undefined, name: string, path?: string): void {
  if (value === undefined || isCount(value)) return
  throw invalidArgument(`${name} must be a whole number, zero or more, not ${String(value)}`, path)
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0
}

const SYSTEM_REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission denied; check its owner and mode',
  EFBIG: 'the file is larger than this file system or process allows',
  EISDIR: 'is a folder, where a file is needed',
  EMFILE: 'too many open files; raise the limit with ulimit -n',
  ENAMETOOLONG: 'the name is too long for this file system',
  ENOENT: 'no such file or folder; check the path',
  ENOTDIR: 'a part of this path is a file, not a folder',
  EPERM: 'operation not permitted; check its owner and mode',
  EROFS: 'the file system is read-only'
}

/** How RocksDB says so, on every system. */
const NO_ROOM = /No space left on device|quota exceeded|not enough space on the disk|Disk full/i

/** Whether a write has failed for want of room, or one of our errors says that it has. */
export function isDiskFull(error: unknown): boolean {
  if (error instanceof HashesError) return isDiskFull(error.cause)
  const code = codeOf(innermost(error))
  return (
    code === 'ENOSPC' || code === 'EDQUOT' || (code === 'EIO' && NO_ROOM.test(messageOf(error)))
  )
}

export function diskFullError(file: string, cause: unknown): HashesError {
  // A temporary file of ours is gone by the time that anybody looks, so its folder is named.
  const path = file.replace(/(^|[\\/])\.hyperdrive-hashes-[^\\/]*\.tmp\b.*/s, '') || '.'
  const isQuota = codeOf(cause) === 'EDQUOT' || /quota exceeded/i.test(messageOf(cause))
  const reason = `the disk ${isQuota ? 'quota is used up' : 'is full'}; free some space and run this again`
  return new HashesError('IO_ERROR', reason, { path, cause })
}

/** Puts a file system error into our words. Any other error is thrown on, untouched. */
export function fileError(error: unknown, path: string): HashesError {
  if (error instanceof HashesError) return error
  if (!(error instanceof Error && 'syscall' in error)) throw error
  if (codeOf(error) === 'ENOENT' && /^[a-z]{2,}:\/\//i.test(path)) {
    const reason = 'is an address, where a local file or folder is needed; download it first'
    return new HashesError('IO_ERROR', reason, { path: withoutSecrets(path) })
  }
  if (codeOf(error) === 'ENOENT' && /\?\w+=/.test(path)) {
    const reason = 'no such file or folder; if it is an address, put https:// before it'
    return new HashesError('IO_ERROR', reason, { path: withoutSecrets(path) })
  }
  if (isDiskFull(error)) return diskFullError(path, error)
  const reason = SYSTEM_REASONS[codeOf(error) ?? ''] ?? error.message
  return new HashesError('IO_ERROR', reason, { path, cause: error })
}

/** No fault of the file that was being worked on: a temporary file of ours has failed, or a whole folder is absent. */
export class RunError extends HashesError {}

const ENDS_THE_RUN: readonly ErrorCode[] = [
  'REQUEST_CANCELLED',
  'SESSION_CLOSED',
  'STORE_MOVED',
  'WORKER_FAILED'
]

/** An error that concerns one file. One that would fail the next file too is thrown on. */
export function fileFailure(error: unknown): HashesError {
  if (!(error instanceof HashesError) || ENDS_THE_RUN.includes(error.code)) throw error
  if (error instanceof RunError || isDiskFull(error)) throw error
  return error
}

/** The result of a batch of one. */
export function onlyResult<T>([result]: readonly T[]): Exclude<T, Error> {
  if (result instanceof Error) throw result
  return result as Exclude<T, Error>
}

/** `work`, with its file system errors named after `path`. */
export async function onFile<T>(path: string, work: Promise<T>): Promise<T> {
  try {
    return await work
  } catch (error) {
    throw fileError(error, path)
  }
}

/** `work`, or null when it fails because the file is not there. */
export async function unlessAbsent<T>(path: string, work: Promise<T>): Promise<T | null> {
  try {
    return await work
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return null
    throw fileError(error, path)
  }
}
