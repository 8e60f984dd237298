// The content reader of a store that keeps files in place.
import { lstat } from 'node:fs/promises'
import QuickLRU from 'quick-lru'
import { ownRange } from '../../cores/blocks/blobs.js'
import {
  isSmall,
  type ContentOptions,
  type ContentReader,
  type FileBlob,
  type FileContent,
  type Lend
} from '../../cores/content/reader.js'
import { StoredContent } from '../../cores/content/stored.js'
import { isRot } from '../../cores/damage.js'
import type { Drive } from '../../cores/drive.js'
import { entryAt } from '../../cores/entries/entry.js'
import { parseEntry } from '../../cores/entries/file.js'
import { closedError, readError } from '../../cores/errors.js'
import { areSigned } from '../../cores/proof/proved-block.js'
import { isStrong } from '../../hash/algorithms.js'
import type { Span } from '../../hash/range.js'
import { LinksAbove } from '../../local/links-above.js'
import { mayBeSameTime, mtimeOf } from '../../local/mtime.js'
import { loadFiles } from '../../local/pipeline/load.js'
import { markHandled, noop } from '../../util/async.js'
import { mapAll, mapSome } from '../../util/batches.js'
import { MiB } from '../../util/bytes.js'
import { codeOf, fileError, HashesError, type Marks } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import { BLOCK_IN_PLACE, blocksIn, openRegular, readAt } from './files.js'
import { absentFolderError, Folders, isAbsentOrEmpty, locationIn } from './folders.js'

const CHUNK = MiB

interface Placed {
  readonly folders: Folders
  areInFolders(files: readonly FileBlob[]): Promise<boolean[]>
}

/** Reads a present file at its own path, so that twins are each read. All else is left to the database. */
export class InPlaceContent implements ContentReader {
  readonly #stored: StoredContent

  readonly #isMounted = new QuickLRU<string, Promise<boolean>>({ maxSize: 64, maxAge: 1000 })

  constructor(
    private readonly drive: Drive,
    private readonly placed: Placed
  ) {
    this.#stored = new StoredContent(drive)
  }

  async read(files: readonly FileBlob[], options: ContentOptions): Promise<FileContent[]> {
    const { drive } = this
    const { signal, checksFolders } = options
    signal?.throwIfAborted()
    const isInFolder = await this.placed.areInFolders(files)
    const locations = await mapAll(files, (file, at) => {
      const isReadThere =
        (checksFolders ?? false) || drive.isInPlace(file) || !file.blob?.blockLength
      return isInFolder[at] && isReadThere ? this.#ownLocation(file) : undefined
    })
    const isInPlace = files.map((file, at) => locations[at] !== undefined || drive.isInPlace(file))
    const links = new LinksAbove()
    const [isBehindLink, stored, whole] = await Promise.all([
      mapAll(
        files,
        ({ path }, at) => !!locations[at] && this.placed.folders.isBehindLink(path, links)
      ),
      mapSome(
        files,
        (file, at) => !isInPlace[at] && file,
        (files) => this.#stored.read(files, options)
      ),
      mapSome(
        files,
        (file, at) => {
          const location = locations[at]
          const isLoaded = location !== undefined && isSmall(file) && !needsProof(file, options)
          return isLoaded && { location, size: file.blob!.byteLength, signal }
        },
        loadFiles
      )
    ])
    return files.map(
      (file, at) =>
        stored[at] ??
        (whole[at] && !isBehindLink[at] ? [whole[at]] : this.#stream(file, locations[at], options))
    )
  }

  async holds(file: FileBlob, span?: Span): Promise<boolean> {
    if (this.drive.isInPlace(file)) {
      const location = this.placed.folders.of(file.path)?.location
      const look = async (): Promise<boolean> => !(await isAbsentOrEmpty(location!))
      if (!location || !(await getOrCreate(this.#isMounted, location, look))) return false
    }
    return this.#stored.holds(file, span)
  }

  async explain(file: FileBlob, mismatch: HashesError): Promise<HashesError> {
    const error = this.drive.isInPlace(file) ? mismatch : await this.#stored.explain(file, mismatch)
    if (error.damaged ?? error.changed) return error
    const [isInFolder] = await this.placed.areInFolders([file])
    return isInFolder ? this.#whyNot(this.drive, file, error) : error
  }

  /** Undefined for a file of an earlier version, which may lie under another name by now, and for one that was cleared. */
  #ownLocation({ path, blob }: FileBlob): string | undefined | Promise<string | undefined> {
    const { drive } = this
    const location =
      drive.version === drive.live.version ? this.placed.folders.locationOf(path) : undefined
    const { start, end } = ownRange(blob!)
    if (start === end || end <= drive.blobs!.core.contiguousLength) return location
    return drive.blobs!.core.has(start, end).then((isHeld) => (isHeld ? location : undefined))
  }

  async *#stream(
    file: FileBlob,
    location: string | undefined,
    options: ContentOptions
  ): AsyncGenerator<Buffer> {
    const { lend = (work) => work(this.drive) } = options
    try {
      if (this.drive.hyperdrive.closing && !options.lend) throw closedError(file.path)
      if (location !== undefined) {
        if (await this.placed.folders.isBehindLink(file.path)) throw new NotAsSigned()
        return yield* fromFile(file, location, { ...options, lend })
      }
      // The database's hook finds each block by the map, and proves it.
      const [content] = await this.#stored.read([file], { ...options, wait: false })
      yield* content!
    } catch (error) {
      options.signal?.throwIfAborted()
      const isOfFile =
        error instanceof NotAsSigned ||
        (location === undefined ? isRot(error) : 'syscall' in (error as Error))
      throw isOfFile
        ? await lend((drive) => this.#whyNot(drive, file, error))
        : readError(error, file.path)
    }
  }

  /** Tells rot from an edit and from a loss, by what lies at the file's place now. */
  async #whyNot(drive: Drive, { path, blob }: FileBlob, cause: unknown): Promise<HashesError> {
    const entry = await entryAt(drive.live, path, { wait: false })
    const present = entry && parseEntry(entry)
    const unavailable = (reason: string, marks?: Marks): HashesError =>
      new HashesError('BLOCK_NOT_AVAILABLE', reason, { path, ...marks })
    if (present?.blob?.blockOffset !== blob!.blockOffset) return unavailable(WHY.earlier)
    const folder = this.placed.folders.of(path)
    const location = folder && locationIn(folder, path)
    if (!location) return unavailable(folder && !folder.location ? WHY.copiedStore : WHY.noFolder)

    const stats = await lstat(location).catch((error: Error) => error)
    // A share may remember the size and mtime of a file that is gone.
    if ([stats, cause].some((found) => ['ENOENT', 'ENOTDIR'].includes(codeOf(found)!))) {
      if (await isAbsentOrEmpty(folder.location!)) return absentFolderError(folder.location!)
      return unavailable(`is missing from ${folder.location}; ${WHY.missing}`, { missing: true })
    }
    const { algorithm, expected, actual } =
      cause instanceof HashesError ? cause : ({} as Partial<HashesError>)
    const mismatch = (reason: string, marks: Marks): HashesError =>
      new HashesError('HASH_MISMATCH', reason, {
        path,
        ...(algorithm && { algorithm, expected, actual }),
        ...marks
      })
    if (await this.placed.folders.isBehindLink(path))
      return mismatch(`a folder above it is now a symlink; ${WHY.changed}`, { changed: true })
    if (!(stats instanceof Error)) {
      if (!stats.isFile())
        return mismatch(`is no longer a regular file; ${WHY.changed}`, { changed: true })
      if (stats.size !== present.size || !mayBeSameTime(present.stat?.mtime, mtimeOf(stats)))
        return mismatch(`was changed since it was added; ${WHY.changed}`, { changed: true })
    }
    if (cause instanceof NotAsSigned || cause instanceof HashesError)
      return mismatch(WHY.rotten, { damaged: true })
    const reason = `${location} cannot be read (${fileError(cause, location).reason})`
    if (codeOf(cause) !== 'EIO') return new HashesError('IO_ERROR', reason, { path, cause })
    return new HashesError('IO_ERROR', `${reason}; mend it with repair`, {
      path,
      cause,
      damaged: true
    })
  }
}

const WHY = {
  rotten:
    'has other bytes under the same size and mtime, so it is damaged in its folder; mend it with repair',
  changed: 'record that with add, or put the file back as it was',
  missing: 'restore it with repair --missing, or record that with add --delete',
  earlier:
    'its content was kept in place, and went when the file was replaced or removed; only a mirror can still have it',
  copiedStore:
    'its content is in the folder of the original, and this copy of the store has none; if the original is gone, run adopt',
  noFolder:
    'its content is kept in place, and the store does not know where; add its folder again (add --in-place)'
}

class NotAsSigned extends Error {}

function needsProof(
  { hashes = {} }: FileBlob,
  { comparesHashes, prove, span }: ContentOptions
): boolean {
  return !comparesHashes || Boolean(prove ?? span) || !Object.keys(hashes).some(isStrong)
}

/** One chunk is read while the one before it is used. */
async function* fromFile(
  file: FileBlob,
  location: string,
  options: ContentOptions & { readonly lend: Lend }
): AsyncGenerator<Buffer, void> {
  const { blockOffset, byteLength } = file.blob!
  const { start = 0, length = byteLength } = options.span ?? {}
  const end = start + length
  const isProved = needsProof(file, options)
  const opened = await openRegular(location)
  if (!opened) throw new NotAsSigned()
  const { handle, size } = opened

  async function read(from: number): Promise<{ bytes: Buffer; next: number }> {
    const ahead = Math.ceil((options.blocksAhead?.() ?? Infinity) / 2) * BLOCK_IN_PLACE
    const next = Math.min(
      from + Math.min(CHUNK, ahead),
      Math.ceil(end / BLOCK_IN_PLACE) * BLOCK_IN_PLACE,
      byteLength
    )
    const bytes = await readAt(handle, from, next - from)
    const first = blockOffset + from / BLOCK_IN_PLACE
    if (
      bytes.length < next - from ||
      (isProved && !(await options.lend((drive) => areSigned(drive, first, blocksIn(bytes)))))
    )
      throw new NotAsSigned()
    return { bytes: bytes.subarray(Math.max(0, start - from), end - from), next }
  }

  let reading: ReturnType<typeof read> | undefined
  try {
    if (size !== byteLength) throw new NotAsSigned()
    if (length > 0) reading = markHandled(read(start - (start % BLOCK_IN_PLACE)))
    while (reading) {
      const { bytes, next } = await reading
      options.signal?.throwIfAborted()
      reading = next < end ? markHandled(read(next)) : undefined
      // A reader of a Hyperdrive is used to one block at a time.
      yield* isProved ? blocksIn(bytes) : [bytes]
    }
  } finally {
    await reading?.catch(noop)
    await handle.close()
  }
}
