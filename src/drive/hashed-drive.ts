import type { Writable } from 'node:stream'
import { openBlobs } from '../cores/blocks/blobs.js'
import { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { notFoundError, readError } from '../cores/errors.js'
import { betweenWrites } from '../cores/internals/bee-batch.js'
import { watchAs } from '../cores/internals/watch.js'
import { isNewReplica } from '../cores/peers/first-version.js'
import type { Entry, EntryValue, Hyperdrive, Mirror, WaitOptions, Watcher } from '../cores/types.js'
import { canonicalNames, DEFAULT_HASHES } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import type { Stat } from '../stat/codec.js'
import { metadataEquals } from '../stat/metadata-equals.js'
import { modeOf } from '../stat/metadata.js'
import { oneByOne } from '../util/batches.js'
import { invalidArgument } from '../util/errors.js'
import { backfill, type BackfillOptions, type BackfillResult } from './backfill.js'
import { clearUnshared } from './clear.js'
import { DriveFacade } from './facade.js'
import { listFiles, localSize, type ListedFile } from './list.js'
import { asMirrorTarget } from './mirror-target.js'
import {
  assertVerifyMode,
  readVerified,
  readWhole,
  withMirrorAdvice,
  type ReadOptions,
  type ReadStream,
  type VerifyMode
} from './read.js'
import { ConsumerStream, failingStream, ProducerStream } from './streams.js'
import { verifyAll, verifyPath, type VerifyOptions, type VerifyResult } from './verify/verify.js'
import type { Content } from './write/content.js'
import { putEntry } from './write/put-entry.js'
import { put } from './write/put.js'
import { planWrite, writeFile, type WriteOptions } from './write/write.js'

/** Options of `HashedDrive`. */
export interface HashedDriveOptions {
  /** The hashes to record. The default is sha1 and blake2b-256. */
  readonly hashes?: readonly string[]
  /** How reads are checked unless they say otherwise. */
  readonly verify?: VerifyMode
}

/** A Hyperdrive that records whole-file hashes as it writes and checks them as it reads. */
export class HashedDrive extends DriveFacade {
  /** The hashes that a write records unless it names its own. */
  readonly algorithms: readonly string[]
  /** Tells mirror-drive that entries keep their metadata. */
  readonly supportsMetadata = true
  readonly #verify: VerifyMode
  readonly #state: Drive

  constructor(drive: Hyperdrive, options: HashedDriveOptions = {}) {
    if (typeof drive?.putEntry !== 'function' || drive instanceof HashedDrive) {
      throw invalidArgument('HashedDrive wraps a plain Hyperdrive, version 13.2.1 or later')
    }
    super(drive)
    this.#state = Drive.of(this)
    assertVerifyMode(options.verify)
    this.algorithms = Object.freeze(canonicalNames(options.hashes ?? DEFAULT_HASHES))
    this.#verify = options.verify ?? true
  }

  /** Commits the content and its hashes as one entry, or nothing. */
  put(path: string, data: Content, options?: WriteOptions | null): Promise<void> {
    return put(this.#state, path, data, this.algorithms, options ?? {})
  }

  /** The same as `put`, for content that comes in chunks. */
  createWriteStream(path: string, given?: WriteOptions | null): Writable {
    const options = given ?? {}
    try {
      const plan = planWrite(path, this.algorithms, options)
      return new ConsumerStream(
        (chunks, signal) =>
          writeFile(this.#state, chunks, { ...plan, options: { ...options, signal } }),
        options.signal
      )
    } catch (error) {
      return failingStream(error as Error)
    }
  }

  /** Writes an entry for content that is stored already. Hashes in `value` are never believed. */
  putEntry(path: string, value: Partial<EntryValue> = {}): Promise<void> {
    return putEntry(this.#state, path, value, this.algorithms)
  }

  /** Writes a symlink, which has no hashes. */
  symlink(path: string, linkname: string, options?: { metadata?: unknown } | null): Promise<void> {
    return this.putEntry(path, { linkname, metadata: options?.metadata })
  }

  /** The verified content, or null if there is no such file. */
  async get(path: string | Entry, given?: ReadOptions | null): Promise<Buffer | null> {
    // All of it is wanted, so there is no reason to ask for one block at a time.
    const options = { ...given, prefetch: true, verify: given?.verify ?? this.#verify }
    const entry = await entryAt(this.#state, path, options)
    if (!entry?.value?.blob) return null
    return readWhole(this.#state, parseEntry(entry), options)
  }

  /** A stream that fails, before its last chunk, on content that does not match its hashes. */
  createReadStream(path: string | Entry, options?: ReadOptions | null): ReadStream {
    return new ProducerStream(
      (signal) => this.#readPath(path, { ...options, signal }),
      options?.signal
    )
  }

  /** As in Hyperdrive, except that it never gives an entry that was deleted. */
  entry(
    path: string | Entry,
    options?: (WaitOptions & { follow?: boolean }) | null
  ): Promise<Entry | null> {
    return entryAt(this.#state, path, { ...options })
  }

  /** Whether the content of a file, or of all the files in a folder, is stored here. */
  async has(path: string): Promise<boolean> {
    const isFolder = !path || path.endsWith('/') || !(await this.entry(path))
    const { hyperdrive } = this.#state.readFrom
    return betweenWrites(hyperdrive.db, () => hyperdrive.has(isFolder ? `${path ?? ''}/` : path))
  }

  /** The recorded hashes: `{}` when there are none, null when there is no such entry. */
  async hashes(path: string | Entry, options?: WaitOptions): Promise<Hashes | null> {
    return (await this.#soundFile(path, options))?.hashes ?? null
  }

  /** The recorded Stat. An entry without one gets its mode, size and no hashes. Null if absent. */
  async stat(path: string | Entry, options?: WaitOptions): Promise<Stat | null> {
    const file = await this.#soundFile(path, options)
    if (!file) return null
    return (
      file.stat ?? {
        mode: modeOf(file.executable),
        size: await localSize(this.#state, file),
        hashes: []
      }
    )
  }

  /** The files at and below `path` with their recorded hashes. Reads no content. */
  files(path = '/', options?: WaitOptions): AsyncGenerator<ListedFile> {
    return listFiles(this.#state, path, options)
  }

  /** Reads one file and compares it with its hashes. Null if there is no such entry. */
  verify(path: string | Entry, options: VerifyOptions = {}): Promise<VerifyResult | null> {
    return verifyPath(this.#state, path, options)
  }

  /** Verifies the files at and below `path`, carrying on after a bad one. */
  verifyAll(path = '/', options: VerifyOptions = {}): AsyncGenerator<VerifyResult> {
    return oneByOne(verifyAll(this.#state, [path], options), options.signal)
  }

  /** Adds hashes to entries that lack them, without storing their content again. */
  backfill(options: BackfillOptions = {}): AsyncGenerator<BackfillResult> {
    return backfill(this.#state, canonicalNames(options.hashes ?? this.algorithms), options)
  }

  /** Drops a file's blocks from storage, unless another entry, or from a checkout a present one, shares them. */
  clear(path: string, options?: { diff?: boolean } | null): Promise<{ blocks: number } | null> {
    return clearUnshared(this.#state, path, options)
  }

  /** The drive as it was at a version, read-only. See `atVersion` for one inside a batch. */
  checkout(version: number): HashedDrive {
    return this.#wrap(this.drive.checkout(version))
  }

  /** A drive whose writes are committed together, by `flush`. */
  batch(): HashedDrive {
    return this.#wrap(this.drive.batch())
  }

  /** Yields the current and the previous drive after each change in a folder. */
  watch(folder?: string): Watcher<HashedDrive> {
    return watchAs(this.drive, folder, (snapshot) => this.#wrap(snapshot))
  }

  /** As in Hyperdrive. A damaged file in a destination that is a `HashedDrive` is replaced. */
  mirror(destination: object, options?: object): Mirror {
    if (!(destination instanceof HashedDrive))
      return this.drive.mirror.call(this, destination, options)
    // It records hashes of its own choice, which is no reason to write again.
    return this.drive.mirror.call(this, asMirrorTarget(destination), { metadataEquals, ...options })
  }

  #wrap(drive: Hyperdrive): HashedDrive {
    this.#state.derive(drive)
    return new HashedDrive(drive, { hashes: this.algorithms, verify: this.#verify })
  }

  /** It fails if the entry is malformed, or its Stat is that of other content. */
  async #soundFile(path: string | Entry, options?: WaitOptions): Promise<DriveFile | null> {
    const entry = await entryAt(this.#state, path, { ...options })
    const file = entry && parseEntry(entry)
    if (file?.problem) throw file.problem
    return file
  }

  async *#readPath(path: string | Entry, options: ReadOptions): AsyncGenerator<Uint8Array> {
    // On a new replica Hyperdrive's stream waits for the first peer, although its `get` does not.
    if (isNewReplica(this.#state)) {
      await openBlobs(this.#state, options).catch((error: unknown) => {
        throw readError(error, typeof path === 'string' ? path : path?.key, 'its entry')
      })
    }
    const entry = await entryAt(this.#state, path, options)
    if (!entry) throw notFoundError(typeof path === 'string' ? path : path?.key)
    try {
      const verify = options.verify ?? this.#verify
      yield* readVerified(this.#state, parseEntry(entry), { ...options, verify })
    } catch (error) {
      throw this.#state.isInPlace(parseEntry(entry)) ? error : withMirrorAdvice(error)
    }
  }
}
