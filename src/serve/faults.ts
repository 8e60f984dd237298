// What is known to keep a file from being sent: from what the store holds, and from the latest of
// `verify`, `repair` and our own reads.
import QuickLRU from 'quick-lru'
import { isStored } from '../cores/content/content.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { readLines } from '../store/events/lines.js'
import { mapAll } from '../util/batches.js'
import { HashesError } from '../util/errors.js'
import { VerifyLog, type KnownChecks } from '../verify/verify-log.js'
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

const REMEMBERED = { maxSize: 5000 }

const keyOf = ({ entry, path }: DriveFile): string => `${entry?.seq} ${path}`

export class Faults {
  /** Grows whenever a read changes what is known. */
  revision = 0
  readonly #logs = new WeakMap<Drive, { state: string; checks: Promise<KnownChecks> }>()
  #repairs: { events: number; timeOf: Promise<(path: string) => number> } | undefined
  readonly #met = new QuickLRU<string, { file: DriveFile; fault: Fault; time: number }>(REMEMBERED)
  /** When files were last read whole. */
  readonly #soundAt = new QuickLRU<string, number>(REMEMBERED)

  constructor(private readonly collection: Collection) {}

  /** It reads no content. With `onlyFailed`, a file that is merely not held has no fault. */
  of(files: readonly DriveFile[], onlyFailed = false): Promise<(Fault | undefined)[]> {
    return this.collection.use(async (drive) => {
      const { state, events } = await stateOf(drive)
      const lastCheck = await this.#checks(drive, state)

      return mapAll(files, async (file): Promise<Fault | undefined> => {
        if (file.problem) return 'damaged'
        const last = lastCheck(file)
        const met = this.#met.peek(keyOf(file))
        const stands = async ({ time }: { time: number }): Promise<boolean> =>
          time >= (await this.#lastSound(drive, events, file))
        if (met && met.time >= (last?.time ?? 0) && (await stands(met))) return met.fault
        const hasFailed = last?.hasFailed && (await stands(last))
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
    this.#met.set(keyOf(file), { file, fault, time: Date.now() })
  }

  #checks(drive: Drive, state: string): Promise<KnownChecks> {
    if (this.#logs.get(drive)?.state !== state) {
      // A later verification may have found these mended.
      const met = Array.from(this.#met.values(), ({ file }) => file)
      this.#logs.set(drive, { state, checks: VerifyLog.readFailures(drive, met) })
    }
    return this.#logs.get(drive)!.checks
  }

  /** A file that is mended stays failed in the log of `verify` until that reads it again. */
  async #lastSound({ folder }: Drive, events: number, file: DriveFile): Promise<number> {
    if (this.#repairs?.events !== events)
      this.#repairs = { events, timeOf: repairTimes(folder).catch(() => () => 0) }
    const timeOf = await this.#repairs.timeOf
    return Math.max(timeOf(file.path), this.#soundAt.peek(keyOf(file)) ?? 0)
  }
}

/** Gives the time at which a path's present file was last repaired, or 0. */
async function repairTimes(folder: string): Promise<(path: string) => number> {
  const runOf = new Map<string, string>()
  const endOf = new Map<string | undefined, number>()
  for await (const line of readLines(folder)) {
    if (!('event' in line)) {
      if (line.status === 'repaired' && line.version === undefined) runOf.set(line.path, line.run)
    } else if (line.event === 'repair' && line.outcome !== 'unfinished')
      endOf.set(line.run, Date.parse(line.written))
  }
  return (path) => endOf.get(runOf.get(path)) ?? 0
}
