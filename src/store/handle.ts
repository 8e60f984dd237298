// The one way for a function to take "a drive, or the path of a store".
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Drive } from '../cores/drive.js'
import { atVersion } from '../drive/at-version.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { closeAfter, noop } from '../util/async.js'
import { onFile } from '../util/errors.js'
import type { EventName, RecordOptions } from '../util/runs.js'
import { beforeRun } from './events/subjects.js'
import { versionFor, type VersionOrTime } from './events/timeline.js'
import { hasStoreData } from './folder.js'
import { LOCK_TIMEOUT } from './lock.js'
import { openStore, type StoreOptions } from './open-store.js'

/** An open drive, or the path of a store, which is then opened for as long as the work takes. */
export type DriveInput = HashedDrive | string

/** All but `at` apply only to a path. */
export interface HandleOptions extends StoreOptions, RecordOptions {
  /** The version to read. The default is the latest. */
  readonly at?: VersionOrTime
  /** The command that the store is opened for, which is recorded if that fails. */
  readonly event?: EventName
  /** For a writer: open it read-only, or an empty stand-in for a store that has yet to be made. */
  readonly dryRun?: boolean
}

/** It knows what it has opened, and closes only that. */
export class DriveHandle {
  hashed!: HashedDrive
  readonly #cleanups: (() => Promise<unknown>)[] = []

  static async open(input: DriveInput, options: HandleOptions): Promise<DriveHandle> {
    const handle = new DriveHandle()
    try {
      const latest = typeof input === 'string' ? await handle.#openStore(input, options) : input
      await Drive.of(latest ?? {}).ready()
      const at = await versionFor(Drive.of(latest), options.at ?? latest.version, options.onNote)
      handle.hashed = at === latest.version ? latest : await atVersion(latest, at)
      if (handle.hashed !== latest) handle.#cleanups.push(() => handle.hashed.close())
      return handle
    } catch (error) {
      await handle.close().catch(noop)
      throw error
    }
  }

  async close(): Promise<void> {
    const cleanup = this.#cleanups.pop()
    if (cleanup) await closeAfter(this, cleanup)
  }

  async #openStore(folder: string, { dryRun, ...options }: HandleOptions): Promise<HashedDrive> {
    if (dryRun && (await hasStoreData(folder)))
      return this.#openStore(folder, { onNote: options.onNote, readOnly: true })
    if (dryRun) {
      folder = await onFile(tmpdir(), mkdtemp(join(tmpdir(), 'hyperdrive-hashes-')))
      this.#cleanups.push(() => rm(folder, { recursive: true }))
    }
    const { event } = options
    const opening = openStore(folder, { lockTimeout: LOCK_TIMEOUT, ...options })
    const drive = await (event
      ? beforeRun(folder, { ...options, event, dryRun }, opening)
      : opening)
    this.#cleanups.push(() => drive.close())
    return drive
  }
}

export async function withDrive<T>(
  input: DriveInput,
  options: HandleOptions,
  use: (hashed: HashedDrive) => Promise<T>
): Promise<T> {
  const handle = await DriveHandle.open(input, options)
  return closeAfter(handle, () => use(handle.hashed))
}

/** The same for work that yields its results. */
export async function* fromDrive<T>(
  input: DriveInput,
  options: HandleOptions,
  use: (hashed: HashedDrive) => AsyncIterable<T>
): AsyncGenerator<T> {
  const handle = await DriveHandle.open(input, options)
  try {
    yield* use(handle.hashed)
  } catch (error) {
    // A failure to close must not hide its cause.
    await handle.close().catch(noop)
    throw error
  } finally {
    await handle.close()
  }
}

/** Of a command's options, those that say how to open its store. */
export function openingFor(
  event: EventName,
  { note, onNote, onWarning, signal }: RecordOptions & Pick<StoreOptions, 'onNote' | 'signal'>
): HandleOptions {
  return { event, note, onNote, onWarning, signal }
}
