import type { Stats } from 'node:fs'
import { chmod, lstat } from 'node:fs/promises'
import { contentOf, isStored } from '../cores/content/content.js'
import type { FileContent } from '../cores/content/reader.js'
import type { Drive } from '../cores/drive.js'
import { isSymlink, type DriveFile } from '../cores/entries/file.js'
import { notStoredError } from '../cores/errors.js'
import type { FetchOptions } from '../cores/peers/silence.js'
import { readVerified, verifiedAgainst } from '../drive/read.js'
import { difference } from '../hash/hashes.js'
import {
  createSmallFiles,
  fileExistsError,
  writeAtomically,
  type SmallWrite
} from '../local/atomic.js'
import { hasHole } from '../local/holes.js'
import { withExecutable } from '../local/permissions.js'
import { Disk } from '../local/pipeline/disk.js'
import { executableBitTester } from '../local/platform/executable-bit.js'
import { isShortAlias } from '../local/platform/names.js'
import { openFileShare } from '../local/platform/open-files.js'
import type { Place } from '../local/target-folder.js'
import { mapAll, mapSome } from '../util/batches.js'
import type { Bytes } from '../util/bytes.js'
import { fileFailure, HashesError, onFile, unlessAbsent } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import { slots } from '../util/slots.js'
import { hasStrongHash, isSame } from './is-same.js'
import { saveLink } from './save-link.js'

/** Content from elsewhere that may be a file's. Each match is verified as it is copied. */
export type FindMatches = (file: DriveFile, signal?: AbortSignal) => AsyncIterable<Bytes>

/** How a file came to be in its place. A `reused` one was copied from one of the `reuse` sources. */
export type Saved = 'written' | 'reused' | 'unchanged'

interface SaveOptions {
  readonly force?: boolean
  readonly sparse?: boolean
  /** Only say what would become of each file. */
  readonly dryRun?: boolean
  readonly disk: Disk
  readonly findMatches?: FindMatches
}

interface Wanted {
  readonly file: DriveFile
  readonly place: Pick<Place, 'location'> & Partial<Place>
}

/** A file that has to be read from the drive, and what it will replace. */
interface Pending extends Wanted {
  readonly existing: Stats | null
}

type Outcome = Saved | HashesError
type Reading = FetchOptions & FileTask

/** Writes a drive's files to their places: temporary file, verify, rename. */
export class Saver {
  /** A file that waits for a peer or a match holds a descriptor. */
  readonly #withDescriptor = slots(Math.min(32, openFileShare()))

  constructor(
    private readonly drive: Drive,
    private readonly options: SaveOptions
  ) {}

  /** A file that fails gives its error. */
  async save(batch: readonly Wanted[], reading: Reading): Promise<Outcome[]> {
    const { findMatches, force, dryRun } = this.options
    const steps = await mapAll<Wanted, Pending | Outcome>(batch, ({ file, place }) => {
      if (isSymlink(file)) return saveLink(file, place, { force, dryRun }).catch(fileFailure)
      if (file.problem) return file.problem
      if (place.isNew && !findMatches) return { file, place, existing: null }
      return this.#saveUnread({ file, place }, reading).catch(fileFailure)
    })
    const written = await mapSome(
      steps,
      (step) => typeof step === 'object' && 'existing' in step && step,
      (pending) => (dryRun ? this.#preview(pending, reading) : this.#write(pending, reading))
    )
    return steps.map((step, at) => written[at] ?? (step as Outcome))
  }

  /** Settles a file without the drive's content, if it is there already or a match is to be had. */
  async #saveUnread({ file, place }: Wanted, reading: Reading): Promise<Pending | Saved> {
    const { force, disk, findMatches, sparse, dryRun } = this.options
    const { location, isNew } = place
    const existing = isNew ? null : await unlessAbsent(location, lstat(location))
    if (existing?.isFile()) {
      if (await onFile(location, isShortAlias(location))) {
        const reason = 'Windows keeps this name as the short one of another file; get it with cat'
        throw new HashesError('INVALID_NAME', reason, { path: location })
      }
      const { size, mtimeMs, ctimeMs } = existing
      if (
        await isSame(this.drive, file, { location, size, mtimeMs, ctimeMs }, { ...reading, disk })
      ) {
        const hasOtherBit = ((existing.mode & 0o100) !== 0) !== file.executable
        if (!force || !hasOtherBit || !(await executableBitTester()(location))) return 'unchanged'
        if (!dryRun)
          await onFile(location, chmod(location, withExecutable(existing.mode, file.executable)))
        return 'written'
      }
    }
    if (existing && !force) throw fileExistsError(location)
    const pending = { file, place, existing }
    if (!findMatches || !hasStrongHash(file) || dryRun) return pending
    const { signal } = reading
    const reuse = (): Promise<boolean> => writeFirstGood(pending, findMatches(file, signal), sparse)
    return (await this.#withDescriptor(reuse, signal)) ? 'reused' : pending
  }

  /** No content is read, so damage does not show. */
  #preview(batch: readonly Pending[], { wait }: Reading): Promise<Outcome[]> {
    const mayBeElsewhere = wait || this.options.findMatches
    return mapAll<Pending, Outcome>(batch, async ({ file }) =>
      mayBeElsewhere || (await isStored(this.drive, file)) ? 'written' : notStoredError(file.path)
    )
  }

  /** New small files are written together. The rest, and any that is not as recorded, are streamed. */
  async #write(batch: readonly Pending[], reading: Reading): Promise<Outcome[]> {
    const { signal } = reading
    const { sparse } = this.options
    const contents = await contentOf(this.drive).read(
      batch.map(({ file }) => file),
      { ...reading, comparesHashes: true }
    )
    function writeOf({ file, place, existing }: Pending, at: number): SmallWrite | false {
      const chunks = contents[at]
      if (existing || !Array.isArray(chunks) || (sparse && hasHole(chunks))) return false
      const { hashes: expect, executable, stat } = file
      const names = Object.keys(expect)
      return {
        target: place.location,
        chunks,
        names,
        expect,
        executable,
        mtime: stat?.mtime,
        signal
      }
    }
    const created = await mapSome(batch, writeOf, (writes) =>
      createSmallFiles(this.options.disk, writes)
    )
    return mapAll<Pending, Outcome>(batch, (pending, at) => {
      const found = created[at]
      if (found instanceof Error) return fileFailure(found)
      if (found && !difference(pending.file, found)) return 'written'
      return this.#stream(pending, contents[at]!, reading).catch(fileFailure)
    })
  }

  async #stream(pending: Pending, content: FileContent, reading: Reading): Promise<Saved> {
    const { file } = pending
    const { signal, wait } = reading
    const write = (): Promise<void> =>
      writeTo(pending, readVerified(this.drive, file, reading, content), this.options.sparse)
    // A file that waits for peers should not keep the others from the disk.
    const inTurn = (): Promise<void> => this.options.disk.streaming(file.size ?? 0, write, signal)
    await this.#withDescriptor(wait ? write : inTurn, signal)
    return 'written'
  }
}

function writeTo(
  { file, place, existing }: Pending,
  chunks: Bytes,
  sparse?: boolean
): Promise<void> {
  return writeAtomically(place.location, chunks, {
    sparse,
    executable: file.executable,
    mtime: file.stat?.mtime,
    replace: existing !== null,
    replaces: existing?.isFile() ? existing : undefined
  })
}

async function writeFirstGood(
  pending: Pending,
  matches: AsyncIterable<Bytes>,
  sparse?: boolean
): Promise<boolean> {
  for await (const chunks of matches) {
    try {
      await writeTo(pending, verifiedAgainst(pending.file, chunks), sparse)
      return true
    } catch (error) {
      // A bad match is skipped, but a failure to write the target would recur with the next one.
      if (fileFailure(error).path === pending.place.location) throw error
    }
  }
  return false
}
