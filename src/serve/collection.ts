// The drive that is served: its newest view, its index, and the reports of what is wrong with it.
import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import mutexify from 'mutexify/promise.js'
import QuickLRU from 'quick-lru'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { readError } from '../cores/errors.js'
import { proveEntry } from '../cores/proof/proved-block.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { lookUp } from '../find/find-by-hash.js'
import { storedIndex } from '../find/open-index.js'
import type { HashQuery } from '../hash/encodings/query.js'
import { IndexKeeper, updateIndexOf } from '../peers/index-keeper.js'
import { EVENT_LOG } from '../store/folder.js'
import { StoreReader, tellOf } from '../store/store-reader.js'
import { noop, withLock } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { slots } from '../util/slots.js'
import { logPathsOf } from '../verify/verify-log.js'
import type { HandlerOptions } from './options.js'

export type CollectionOptions = Pick<HandlerOptions, 'index' | 'onDamage' | 'onNote'>

/** A lookup reads this many changes in little time, so the store is not written to for fewer. */
const MOST_UNINDEXED = 500

export function isDamage(error: unknown): boolean {
  if (!(error instanceof HashesError) || error.changed) return false
  return error.damaged ?? ['HASH_MISMATCH', 'MALFORMED_STAT'].includes(error.code)
}

/** `state` changes with any write, download, verification or repair, and `events` with any recorded run. */
export async function stateOf(
  drive: Drive
): Promise<{ state: string; version: number; events: number }> {
  const { version, core, blobs, folder } = drive
  const { own, first } = logPathsOf(drive)
  const log = await stat(own).catch(() => stat(first).catch(noop))
  const events = (await stat(join(folder, EVENT_LOG)).catch(noop))?.size ?? 0
  const stored = [blobs?.core.length, blobs?.core.contiguousLength]
  const state = [version, core.fork, ...stored, log?.mtimeMs, log?.size, events].join()
  return { state, version, events }
}

export class Collection {
  readonly #source: StoreReader | HashedDrive
  readonly #options: CollectionOptions
  readonly #index: IndexKeeper | undefined
  readonly #told = new QuickLRU<string, true>({ maxSize: 10_000 })
  readonly #lookupLock = mutexify()
  readonly #turns = { short: slots(2), long: slots(1) }

  private constructor(source: StoreReader | HashedDrive, options: CollectionOptions) {
    this.#source = source
    this.#options = options
    if (!(source instanceof StoreReader)) return
    if (options.index !== false)
      this.#index = new IndexKeeper(async (signal) => {
        if ((await this.use(unindexed)) > MOST_UNINDEXED) await updateIndexOf(source, signal)
      }, this.report)
    const onError = (error: HashesError): void => tellOf(error, options)
    source.follow({ onChange: () => Promise.resolve(this.#index?.touch()), onError })
  }

  static async open(source: HashedDrive | string, options: CollectionOptions): Promise<Collection> {
    if (typeof source === 'string')
      return new Collection(await StoreReader.open(source, options), options)
    await source.ready()
    return new Collection(source, options)
  }

  /** Each open view costs tens of MiB beside a writer, so `work` must never wait for a client. */
  use<T>(work: (drive: Drive, hashed: HashedDrive) => Promise<T>): Promise<T> {
    const source = this.#source
    const run = (hashed: HashedDrive): Promise<T> => work(Drive.of(hashed), hashed)
    if (source instanceof StoreReader) return source.use(run)
    const moved = Drive.of(source).owner?.moved
    return moved?.aborted ? Promise.reject(moved.reason as Error) : run(source)
  }

  /** For a step of a pass over the list. However many there are, few take memory and time at once. */
  useInTurn<T>(
    kind: 'short' | 'long',
    work: (drive: Drive) => Promise<T>,
    signal: AbortSignal
  ): Promise<T> {
    return this.#turns[kind](() => this.use(work), signal)
  }

  /** Up to `most` of the files that record a digest. Lookups take turns, since one may be a scan. */
  find(query: HashQuery, most: number, signal: AbortSignal): Promise<DriveFile[]> {
    const onNote = (note: string): void => this.#once(note, () => this.#options.onNote?.(note))
    async function search(drive: Drive): Promise<DriveFile[]> {
      const files: DriveFile[] = []
      for await (const file of lookUp(drive, query, { wait: false, signal, onNote })) {
        if (file.blob) files.push(file)
        if (files.length === most) break
      }
      await Promise.all(files.map((file) => proveEntry(drive, file)))
      return files
    }
    return withLock(this.#lookupLock(), () => this.use(search), signal)
  }

  /** Tells the keeper of a failure, once however many clients meet it. */
  readonly report = (cause: unknown): void => {
    const error = readError(cause, undefined, 'what was asked for')
    // The reader of a path tells of that itself, unless the store is back in a moment.
    if (error.code === 'STORE_MOVED' && this.#source instanceof StoreReader) return
    if (isDamage(error))
      this.#once(error.path ?? error.message, () => this.#options.onDamage?.(error))
    else this.#once(error.message, () => tellOf(error, this.#options))
  }

  async close(): Promise<void> {
    await this.#index?.close()
    if (this.#source instanceof StoreReader) await this.#source.close()
  }

  #once(subject: string, tell: () => void): void {
    if (this.#told.has(subject)) return
    this.#told.set(subject, true)
    tell()
  }
}

async function unindexed(drive: Drive): Promise<number> {
  const index = await storedIndex(drive)
  return drive.version - ((await index?.versionFor(drive, { wait: false })) ?? 0)
}
