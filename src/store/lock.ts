// Waiting for the writer's lock. `share` and `serve` take it for moments to write the index, and no
// writer may fail because of that, so they leave a note in the store for as long as they have it.
import { steadyTime } from '#runtime'
import { readdir, rm, writeFile } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { isAbandoned, temporaryPath } from '../local/temporary.js'
import { abortable } from '../util/async.js'
import { HashesError, onFile, unlessAbsent } from '../util/errors.js'
import { lockedError, Marker } from './marker.js'

/** How to take a store's lock. */
export interface LockOptions {
  /** How many milliseconds to wait for another writer. The default is 0. */
  readonly lockTimeout?: number
  /** Told of a wait for another process, and of a clone that is read at an earlier version. */
  readonly onNote?: (note: string) => void
  /** Told if all users can read the secret key of a store that is written to. The default is `onNote`. */
  readonly onWarning?: (warning: string) => void
  /** Stops that wait, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
  /** @internal Set within `whileIndexing`, which must not wait for its own note. */
  readonly isIndexer?: boolean
}

/** How long a command waits for another writer. */
export const LOCK_TIMEOUT = 5000

const NOTE_SUFFIX = '.indexing.tmp'
/** A process that holds the lock for longer than this has stalled. */
const LONGEST_INDEXING_MS = 60_000
const INDEXER = 'share or serve, which is writing its index'
const WRITER = 'another process that is writing to it'
const POLL_MS = 25
const SILENT_MS = 200

/** Reads the marker and locks it. */
export async function lockMarker(folder: string, options: LockOptions): Promise<Marker> {
  const { lockTimeout = 0, onNote, signal } = options
  const started = steadyTime()
  let told: string | undefined
  for (;;) {
    const wasIndexing = await isIndexing(folder)
    const marker = await Marker.readLocked(folder)
    if (marker) return marker
    const indexing = !options.isIndexer && (wasIndexing || (await isIndexing(folder)))
    const waited = steadyTime() - started
    if (waited >= lockTimeout + (indexing ? LONGEST_INDEXING_MS : 0)) {
      if (told !== INDEXER || waited < LONGEST_INDEXING_MS / 2) throw lockedError(folder)
      const reason = `is held by ${INDEXER} and has stalled; resume that process or stop it`
      throw new HashesError('STORE_LOCKED', reason, { path: folder })
    }
    if (waited >= SILENT_MS && !told) {
      told = indexing ? INDEXER : WRITER
      onNote?.(`${folder}: waiting for ${told}`)
    }
    await abortable(sleep(POLL_MS), signal)
  }
}

/** Runs `work`, which may take the lock for a second or two. Writers wait for it, and it for none. */
export async function whileIndexing<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const note = temporaryPath(folder).replace(/\.tmp$/, NOTE_SUFFIX)
  try {
    await onFile(folder, writeFile(note, ''))
    return await work()
  } finally {
    await rm(note, { force: true })
  }
}

async function isIndexing(folder: string): Promise<boolean> {
  const names = (await unlessAbsent(folder, readdir(folder))) ?? []
  return names.some((name) => name.endsWith(NOTE_SUFFIX) && !isAbandoned(name))
}
