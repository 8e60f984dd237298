// A reader that follows a store while other processes write to it. A read-only database shows the
// moment of its opening, so each change is met by opening the store again.
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Drive } from '../cores/drive.js'
import { closedError, readError } from '../cores/errors.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { statExactly } from '../local/platform/file-identity.js'
import { noop } from '../util/async.js'
import { codeOf, HashesError } from '../util/errors.js'
import { IN_PLACE_RECORD } from './folder.js'
import { openStore, type StoreOptions } from './open-store.js'
import { dbFiles, lastSession, sizeOfDbFile } from './rocksdb/files.js'

interface FollowOptions {
  /** Given each later view before any other user. The view before it stays open until this ends. */
  readonly onChange?: (drive: HashedDrive) => Promise<void>
  /** Called when the store has gone, before its last view is closed. `onChange` tells of its return. */
  readonly onGone?: () => Promise<void>
  /** Told once if the store goes on failing to open. */
  readonly onError?: (error: HashesError) => void
}

interface View {
  readonly drive: HashedDrive
  /** The reader itself counts for as long as the view is the newest. */
  users: number
}

const POLL_MS = 200
/** A writer that never pauses costs an opening this often. */
const REST_MS = 400
/** A repair's swap and a restore leave a store unreadable for a moment. */
const FAILURES_IN_SILENCE = 5

/** With these the store is not there to be read. After any other failure the last view still serves. */
const GONE = ['NOT_A_STORE', 'STORE_DAMAGED', 'STORE_MOVED']

/**
 * It follows its path only to a store of the same drive. All that its views show is on the disk, so a
 * power cut takes none of it back.
 */
export class StoreReader {
  readonly #key: Buffer
  /** Undefined while the store is gone. */
  #view: View | undefined
  #state: string
  readonly #stop = new AbortController()
  #isClosed = false
  #following: Promise<void> | undefined

  private constructor(
    readonly folder: string,
    drive: HashedDrive,
    state: string
  ) {
    this.#key = drive.key
    this.#view = { drive, users: 1 }
    this.#state = state
  }

  static async open(
    folder: string,
    { onNote }: Pick<StoreOptions, 'onNote'> = {}
  ): Promise<StoreReader> {
    const state = await stateOf(folder)
    return new StoreReader(folder, await openView(folder, { onNote }), state)
  }

  /** The newest view. It may be closed at any later turn, unless `use` holds it. */
  get drive(): HashedDrive {
    return this.#present().drive
  }

  /** Starts to watch for changes. */
  follow(options: FollowOptions = {}): void {
    this.#following ??= this.#follow(options)
  }

  /** Keeps the newest view open for as long as `work` takes. */
  async use<T>(work: (drive: HashedDrive) => Promise<T>): Promise<T> {
    const view = this.#present()
    view.users++
    try {
      return await work(view.drive)
    } finally {
      await release(view)
    }
  }

  /** Stays with the view that it has. */
  async stop(): Promise<void> {
    this.#stop.abort()
    await this.#following
  }

  async close(): Promise<void> {
    if (this.#isClosed) return
    this.#isClosed = true
    await this.stop()
    await release(this.#view)
  }

  #present(): View {
    if (this.#isClosed) throw closedError(this.folder)
    if (!this.#view) throw goneError(this.folder)
    return this.#view
  }

  async #follow({ onChange, onGone, onError }: FollowOptions): Promise<void> {
    const { signal } = this.#stop
    let failures = 0
    for (let pause = POLL_MS; await sleep(pause, true, { signal }).catch(() => false);) {
      try {
        pause = (await this.#update(onChange)) ? REST_MS : POLL_MS
        failures = 0
      } catch (error) {
        const isGone = GONE.includes(codeOf(error) ?? '') || this.#hasMoved
        if (isGone) await this.#withdraw(onGone).catch(noop)
        pause = Math.min(++failures, FAILURES_IN_SILENCE) * REST_MS
        if (failures !== FAILURES_IN_SILENCE) continue
        const cause = readError(error, this.folder, 'its newest version')
        onError?.(this.#view || cause.damaged ? cause : goneError(this.folder, cause))
      }
    }
  }

  get #hasMoved(): boolean {
    return !this.#view || Drive.of(this.#view.drive).owner!.moved.aborted
  }

  async #update(onChange: FollowOptions['onChange']): Promise<boolean> {
    const state = await stateOf(this.folder)
    if (state === this.#state && !this.#hasMoved) return false
    const old = this.#view
    const drive = await openView(this.folder, { key: this.#key })
    try {
      await onChange?.(drive)
    } catch (error) {
      await drive.close()
      throw error
    }
    this.#view = { drive, users: 1 }
    this.#state = state
    await release(old)
    return true
  }

  async #withdraw(onGone: FollowOptions['onGone']): Promise<void> {
    const old = this.#view
    this.#view = undefined
    if (old) await Promise.resolve(onGone?.()).finally(() => release(old))
  }
}

function goneError(folder: string, cause?: unknown): HashesError {
  const reason =
    'the store was moved, replaced or deleted, so nothing is offered until a store of the same drive has this path; put it back, or start again with its new path'
  return new HashesError('STORE_MOVED', reason, { path: folder, cause })
}

async function openView(folder: string, options: StoreOptions): Promise<HashedDrive> {
  const drive = await openStore(folder, { ...options, readOnly: true })
  try {
    await Drive.of(drive).owner!.checkpoint()
    return drive
  } catch (error) {
    await drive.close()
    throw error
  }
}

async function release(view: View | undefined): Promise<void> {
  if (view && --view.users === 0) await view.drive.close()
}

/** It changes with any write, by whatever program, and with any compaction. */
async function stateOf(folder: string): Promise<string> {
  const all = await dbFiles(folder)
  // Blob files can be many, so they are only counted.
  const names = all.filter((name) => /\.log$|^manifest-/i.test(name))
  const sizes = await Promise.all(names.map((name) => sizeOfDbFile(folder, name)))
  const place = await statExactly(folder)
  return [
    place?.ino,
    place?.birthtimeNs,
    await lastSession(folder),
    (await statExactly(join(folder, IN_PLACE_RECORD)))?.mtimeNs,
    all.length,
    ...names,
    ...sizes
  ].join()
}

/** Passes on what has gone wrong in the background. Only a store that is damaged or gone is a failure. */
export function tellOf(
  error: HashesError,
  { onDamage, onNote }: { onDamage?: (error: HashesError) => void; onNote?: (note: string) => void }
): void {
  if (error.damaged || error.code === 'STORE_MOVED') onDamage?.(error)
  else onNote?.(error.message)
}
