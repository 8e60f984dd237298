// What is known to keep a file from being sent: from `verify`, from our own reads, and from what the store holds.
import QuickLRU from 'quick-lru'
import { isStored } from '../cores/content/content.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { mapAll } from '../util/batches.js'
import { HashesError } from '../util/errors.js'
import { VerifyLog, type LastCheck } from '../verify/verify-log.js'
import { isDamage, stateOf, type Collection } from './collection.js'

/** In the words that a visitor reads. */
export type Fault = 'damaged' | 'changed' | 'missing' | 'not held here' | 'unreadable'

/** Nothing for a failure that is not one file's. */
export function faultOf(error: unknown): Fault | undefined {
  if (!(error instanceof HashesError)) return undefined
  if (error.changed) return 'changed'
  if (error.missing) return 'missing'
  if (error.code === 'BLOCK_NOT_AVAILABLE') return 'not held here'
  if (isDamage(error)) return 'damaged'
  return error.code === 'IO_ERROR' ? 'unreadable' : undefined
}

/** The failure to send a file, under the path that the visitor knows. That may be a symlink's. */
export class FileFailure extends Error {
  constructor(
    readonly path: string,
    readonly file: DriveFile,
    cause: unknown
  ) {
    super(`${path} could not be sent`, { cause })
  }
}

type Failures = (file: DriveFile) => LastCheck | undefined

const REMEMBERED = { maxSize: 5000 }

const keyOf = ({ entry, path }: DriveFile): string => `${entry?.seq} ${path}`

export class Faults {
  /** Grows whenever a read changes what is known. */
  revision = 0
  readonly #logs = new WeakMap<Drive, { state: string; failures: Promise<Failures> }>()
  readonly #met = new QuickLRU<string, { fault: Fault; time: number }>(REMEMBERED)
  /** When files were last read whole. One that was repaired stays failed in the log until it is verified. */
  readonly #soundAt = new QuickLRU<string, number>(REMEMBERED)

  constructor(private readonly collection: Collection) {}

  /** It reads no content. With `onlyFailed`, a file that is merely not held has no fault. */
  of(files: readonly DriveFile[], onlyFailed = false): Promise<(Fault | undefined)[]> {
    return this.collection.use(async (drive) => {
      const { state, verifiedAt } = await stateOf(drive)
      if (this.#logs.get(drive)?.state !== state)
        this.#logs.set(drive, { state, failures: VerifyLog.readFailures(drive) })
      const failures = await this.#logs.get(drive)!.failures

      return mapAll(files, async (file): Promise<Fault | undefined> => {
        if (file.problem) return 'damaged'
        const met = this.#met.peek(keyOf(file))
        // A later verification may have found it mended.
        if (met && met.time >= verifiedAt) return met.fault
        const last = failures(file)
        const hasFailed = last && last.time >= (this.#soundAt.peek(keyOf(file)) ?? 0)
        if (!hasFailed && onlyFailed) return undefined
        if (hasFailed && (last.mark ?? last.status !== 'unavailable')) return last.mark ?? 'damaged'
        if (file.size !== 0 && !(await isStored(drive, file))) return 'not held here'
        return hasFailed ? 'unreadable' : undefined
      })
    })
  }

  noteSound(file: DriveFile): void {
    if (this.#met.delete(keyOf(file))) this.revision++
    this.#soundAt.set(keyOf(file), Date.now())
  }

  noteFailure(file: DriveFile, error: unknown): void {
    const fault = faultOf(error)
    // The store itself says what it holds, and a read can fail for a moment.
    if (!fault || fault === 'not held here' || fault === 'unreadable') return
    if (!this.#met.has(keyOf(file))) this.revision++
    this.#met.set(keyOf(file), { fault, time: Date.now() })
  }
}
