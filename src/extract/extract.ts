import { symlinkSync } from 'node:fs'
import { lstat, readlink, rename, rm, symlink } from 'node:fs/promises'
import { dirname } from 'node:path'
import { markClashes } from '../add/name-clashes.js'
import { isSymlink, keyOf, type DriveFile } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import { boundedWait, PeerWait } from '../cores/peers/waiting.js'
import type { Hyperdrive, WaitOptions } from '../cores/types.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { fileExistsError } from '../local/atomic.js'
import { TargetFolder } from '../local/target-folder.js'
import { temporaryPath } from '../local/temporary.js'
import { Sources } from '../source/open.js'
import { concurrently } from '../util/async.js'
import {
  codeOf,
  fileError,
  fileFailure,
  HashesError,
  onFile,
  unlessAbsent
} from '../util/errors.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import { openOffers, type ReuseOptions } from './reuse.js'
import { saveFile, type Offers, type Saved } from './save-file.js'

export interface ExtractAllOptions extends WaitOptions, ReuseOptions, TaskOptions {
  /** The file or folder of the drive to extract. The default is all of it. */
  readonly path?: string
  /** Replace files that differ. */
  readonly force?: boolean
}

export interface ExtractResult {
  /** In the drive. */
  readonly path: string
  readonly status: Saved | 'failed'
  readonly size?: number
  /** False for a file that had no hash to check it by. */
  readonly verified?: boolean
  readonly error?: HashesError
  /** Set when the store's own copy has rotted, which `repair` can mend. */
  readonly damaged?: true
}

/** Writes a drive's files into a folder, each one verified before it gets its name. */
export async function* extract(
  drive: HashedDrive,
  folder: string,
  options: ExtractAllOptions = {}
): AsyncGenerator<ExtractResult> {
  const sources = new Sources()
  try {
    yield* extractFrom(drive.drive, folder, options, await openOffers(sources, options))
  } finally {
    await sources.close()
  }
}

async function* extractFrom(
  drive: Hyperdrive,
  folder: string,
  options: ExtractAllOptions,
  offers?: Offers
): AsyncGenerator<ExtractResult> {
  await drive.ready()
  const { force = false } = options
  const root = keyOf(options.path ?? '/')
  const files = (): AsyncGenerator<DriveFile> =>
    markClashes(filesUnder(drive, root, { ...options, prove: true, pastDamage: true }))
  const meter = await Meter.over(options, files, sizeOfFile)
  const peerWait = new PeerWait(boundedWait(drive, options))
  const target = await TargetFolder.open(folder)

  async function extractOne(file: DriveFile, signal: AbortSignal): Promise<ExtractResult> {
    const { path, size } = file
    const { onBytes, done } = meter.file(path, size)
    try {
      if (file.problem?.damaged || file.problem?.code === 'FILE_EXISTS') throw file.problem
      const { location, isNew } = await target.locate(below(root, path))
      if (isSymlink(file)) return { path, status: await saveLink(file, location, force) }
      const reading = peerWait.optionsFor({ signal, onBytes })
      const status = await saveFile(drive, file, { location, isNew, force, offers }, reading)
      return { path, status, size, verified: Object.keys(file.hashes).length > 0 }
    } catch (error) {
      peerWait.note(error)
      const failure = fileFailure(error)
      return { path, status: 'failed', error: failure, ...(failure.damaged && { damaged: true }) }
    } finally {
      done()
    }
  }
  yield* concurrently(files(), extractOne, {
    // A file that waits for a peer or a copy holds a descriptor. Stored files travel in batches.
    limit: peerWait.options.wait || offers ? 32 : 512,
    sizeOf: sizeOfFile,
    signal: options.signal
  })
}

function below(root: string, path: string): string {
  if (root === '/') return path
  return path.slice(path === root ? path.lastIndexOf('/') : root.length)
}

async function saveLink(file: DriveFile, location: string, force: boolean): Promise<Saved> {
  const linkname = file.linkname!
  if (linkname.includes('\0')) {
    throw new HashesError('INVALID_NAME', 'is a symlink to an impossible name', { path: file.path })
  }
  try {
    symlinkSync(linkname, location)
    return 'written'
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError(error, location)
  }
  const existing = await unlessAbsent(location, lstat(location))
  if (existing?.isSymbolicLink() && (await readlink(location)) === linkname) return 'unchanged'
  if (!force) throw fileExistsError(location)

  const temporary = temporaryPath(dirname(location))
  await onFile(location, symlink(linkname, temporary))
  await onFile(location, rename(temporary, location)).finally(() => rm(temporary, { force: true }))
  return 'written'
}
