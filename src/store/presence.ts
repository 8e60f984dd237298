// A store is a folder, not a path. While it is open, its path may come to lead elsewhere.
import { newAbortController } from '#runtime'
import { HeldFolder } from '../local/platform/held-folder.js'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import type { Database } from './rocksdb/database.js'

const LOOK_EVERY_MS = 500

export function movedError(folder: string): HashesError {
  const reason =
    'the store was moved, replaced or deleted while it was in use, and nothing more was written under this name; run this again with the path that it has now'
  return new HashesError('STORE_MOVED', reason, { path: folder })
}

/** Watches whether a store's folder and its open database are still where they were opened. */
export class Presence {
  readonly #moved = newAbortController()
  /** Fires for good, even if the folder comes back. */
  readonly moved: AbortSignal = this.#moved.signal
  readonly #timer = setInterval(() => void this.isInPlace().catch(noop), LOOK_EVERY_MS).unref()
  #isClosed = false

  constructor(
    private readonly folder: HeldFolder,
    private readonly database: () => Database | null
  ) {}

  async isInPlace(): Promise<boolean> {
    if (this.#isClosed || this.moved.aborted) return !this.moved.aborted
    const database = this.database()
    const [hasFolder, hasDatabase] = await Promise.all([
      this.folder.isInPlace(),
      database?.isInPlace()
    ])
    // A repair closes the database, and then puts another in its place.
    const hasLostDatabase = hasDatabase === false && database === this.database()
    if ((!hasFolder || hasLostDatabase) && !this.#isClosed)
      this.#moved.abort(movedError(this.folder.path))
    return !this.moved.aborted
  }

  async assertInPlace(): Promise<void> {
    if (!(await this.isInPlace())) this.moved.throwIfAborted()
  }

  close(): Promise<void> {
    this.#isClosed = true
    clearInterval(this.#timer)
    return this.folder.close()
  }
}
