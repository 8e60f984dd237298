import { lstat, readlink, rm, symlink } from 'node:fs/promises'
import { dirname } from 'node:path'
import { markClashes } from '../add/name-clashes.js'
import { Drive } from '../cores/drive.js'
import { isSymlink, keyOf, type DriveFile } from '../cores/entries/entry.js'
import { emptyPaths, filesUnder, rootsOf } from '../cores/entries/listing.js'
import { notFoundError } from '../cores/errors.js'
import { boundedWait, PeerWait } from '../cores/peers/waiting.js'
import type { WaitOptions } from '../cores/types.js'
import { fileExistsError } from '../local/atomic.js'
import { Disk, FILES_AHEAD, type DiskOptions } from '../local/pipeline/disk.js'
import { openFileShare } from '../local/platform/open-files.js'
import { renamePath } from '../local/platform/operations.js'
import { TargetFolder } from '../local/target-folder.js'
import { temporaryPath } from '../local/temporary.js'
import { Sources } from '../source/open.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import {
  codeOf,
  fileError,
  fileFailure,
  HashesError,
  onFile,
  unlessAbsent
} from '../util/errors.js'
import { mapFiles, type FileTask, type TaskOptions } from '../util/progress.js'
import { openReuse, type ReuseOptions } from './reuse.js'
import { saveFile, type FindCopies, type Saved } from './save-file.js'

/** Options of `extract`. */
export interface ExtractAllOptions extends WaitOptions, ReuseOptions, DiskOptions, TaskOptions {
  /** The file or folder of the drive to extract. The default is all of it. Of several, each keeps its whole path. */
  readonly path?: string | readonly string[]
  /** Replace files that differ, keeping their permissions, and restore executable bits. */
  readonly force?: boolean
  /** Change a name that the disk cannot hold, or cannot tell from another, instead of failing. */
  readonly rename?: boolean
}

/** What `extract` did with one file. */
export interface ExtractResult {
  /** In the drive. */
  readonly path: string
  /** A file that has `failed` was not written. */
  readonly status: Saved | 'failed'
  /** With `rename`: the local path of a file that got another name. */
  readonly savedAs?: string
  /** In bytes. */
  readonly size?: number
  /** False for a file that had no hash to check it by. */
  readonly verified?: boolean
  /** On `failed`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
  /** Set when the store's own copy has rotted, which `repair` can mend. */
  readonly damaged?: true
}

/** Writes a drive's files into a folder, each one verified before it gets its name. */
export function extract(
  drive: DriveInput,
  folder: string,
  options: ExtractAllOptions = {}
): AsyncGenerator<ExtractResult> {
  return fromDrive(drive, { readOnly: true }, async function* (hashed) {
    const sources = new Sources()
    try {
      yield* extractFrom(Drive.of(hashed), folder, options, await openReuse(sources, options))
    } finally {
      await sources.close()
    }
  })
}

async function* extractFrom(
  drive: Drive,
  folder: string,
  options: ExtractAllOptions,
  findCopies?: FindCopies
): AsyncGenerator<ExtractResult> {
  const { force = false } = options
  const disk = Disk.for(options)
  const roots = rootsOf(options.path)
  const areSeveral = new Set([options.path ?? []].flat().map(keyOf)).size > 1
  const top = areSeveral ? '/' : roots[0]!
  async function* files(): AsyncGenerator<DriveFile> {
    for (const root of roots)
      yield* markClashes(filesUnder(drive, root, { ...options, prove: true, pastDamage: true }))
  }
  const peerWait = new PeerWait(boundedWait(drive, options))
  const target = await TargetFolder.open(folder, { rename: options.rename })

  async function extractOne(file: DriveFile, task: FileTask): Promise<ExtractResult> {
    const { path, size } = file
    try {
      if (file.problem?.damaged || file.problem?.code === 'FILE_EXISTS') throw file.problem
      const { location, isNew, isRenamed } = await target.locate(below(top, path))
      const place = { location, isNew, force, findCopies, disk }
      const verified = Object.keys(file.hashes).length > 0
      const reading = peerWait.optionsFor(task)
      const result = isSymlink(file)
        ? { path, status: await saveLink(file, location, force) }
        : { path, status: await saveFile(drive, file, place, reading), size, verified }
      return isRenamed ? { ...result, savedAs: location } : result
    } catch (error) {
      peerWait.recordFailure(error)
      const failure = fileFailure(error)
      const { reason, damaged } = failure
      return { path, status: 'failed', reason, error: failure, ...(damaged && { damaged }) }
    }
  }
  yield* mapFiles(files, extractOne, {
    ...options,
    // A file that waits for a peer or a copy holds a descriptor. Stored files travel in batches.
    limit: Math.min(peerWait.options.wait || findCopies ? 32 : FILES_AHEAD, openFileShare())
  })
  if (!areSeveral) return
  for (const path of await emptyPaths(drive, options.path!, { ...options, pastDamage: true })) {
    const error = notFoundError(path)
    yield { path, status: 'failed', reason: error.reason, error }
  }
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
    await symlink(linkname, location)
    return 'written'
  } catch (error) {
    if (['EPERM', 'ENOSYS', 'ENOTSUP'].includes(codeOf(error) ?? '')) {
      const reason = `is a symlink to ${linkname}, which this disk or account cannot make; use another disk, or on Windows turn on Developer Mode`
      throw new HashesError('IO_ERROR', reason, { path: location, cause: error })
    }
    if (codeOf(error) !== 'EEXIST') throw fileError(error, location)
  }
  const existing = await unlessAbsent(location, lstat(location))
  if (existing?.isSymbolicLink() && (await readlink(location)) === linkname) return 'unchanged'
  if (!force) throw fileExistsError(location)

  const temporary = temporaryPath(dirname(location))
  await onFile(location, symlink(linkname, temporary))
  await onFile(location, renamePath(temporary, location)).finally(() =>
    rm(temporary, { force: true })
  )
  return 'written'
}
