// The one place where a folder that is kept in place is written to.
import type { Stats } from 'node:fs'
import { chmod, link, lstat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { withTemporaryFile } from '../local/atomic.js'
import { mayBeSameTime, mtimeOf } from '../local/mtime.js'
import { claimName } from '../local/pipeline/calls.js'
import { changedError, isSameState } from '../local/pipeline/file.js'
import { readFile } from '../local/pipeline/read.js'
import { renamePath, syncFolder } from '../local/platform/operations.js'
import { TargetFolder } from '../local/target-folder.js'
import { isContentOf } from '../store/in-place/files.js'
import {
  absentFolderError,
  hasAnyFile,
  isAbsentOrEmpty,
  REPLACED_FOLDER,
  type PlacedFolder
} from '../store/in-place/folders.js'
import { noop } from '../util/async.js'
import type { Bytes } from '../util/bytes.js'
import { HashesError, invalidArgument, onFile, unlessAbsent } from '../util/errors.js'

/** Puts true content in the place of a folder's damaged and missing files. */
export class FileReplacer {
  /** Each repair keeps what it replaces in a folder of its own. */
  readonly #keptIn = `${REPLACED_FOLDER}/${new Date().toISOString().replace(/[:.]/g, '-')}`

  private constructor(
    private readonly drive: Drive,
    private readonly folder: PlacedFolder,
    private readonly target: TargetFolder
  ) {}

  static async in(drive: Drive, folder: PlacedFolder): Promise<FileReplacer> {
    const location = folder.location!
    if (await isAbsentOrEmpty(location)) throw absentFolderError(location)
    if (folder.foundIdentity !== folder.identity && !(await hasAnyFile(drive, folder)))
      throw invalidArgument(
        "is another folder than the one that was kept in place, and has none of the drive's files; put that one back, or extract the drive",
        location
      )
    return new FileReplacer(
      drive,
      folder,
      await TargetFolder.open(location, { cure: 'extract it to another disk' })
    )
  }

  /** Returns where the file that it has replaced is kept. It fails if anything else has happened at that name. */
  async replace(file: DriveFile, isMissing: boolean, chunks: Bytes): Promise<string | undefined> {
    const { path, size, executable, stat } = file
    const below = path.slice(this.folder.to.length).replace(/^\//, '')
    const { location } = await this.target.locate(below)
    const old = await unlessAbsent(location, lstat(location))
    const isAsFound = isMissing
      ? !old
      : old?.isFile() && old.size === size && mayBeSameTime(stat?.mtime, mtimeOf(old))
    if (!isAsFound) throw changedError({ location })

    const options = {
      name: location,
      executable,
      mtime: old?.mtimeMs ?? stat?.mtime,
      replaces: old ?? undefined,
      durable: true
    }
    const kept = await withTemporaryFile(dirname(location), chunks, options, async (temporary) => {
      const written = { ...(await lstat(temporary)), location: temporary }
      if (!(await isContentOf(this.drive, file.blob!, readFile(written))))
        throw new HashesError('IO_ERROR', 'did not read back as it was written; check the disk', {
          path: location
        })
      if (old) return this.#swap(temporary, location, old, below)
      if (!(await claimName(temporary, location))) throw changedError({ location })
      return undefined
    })
    await onFile(location, syncFolder(dirname(location)))
    return kept
  }

  async #swap(temporary: string, location: string, old: Stats, below: string): Promise<string> {
    // Those of its group get no more than the old one's group had, unless they are that group.
    if ((await lstat(temporary)).gid === old.gid) await chmod(temporary, old.mode).catch(noop)
    const { location: kept } = await this.target.locate(`${this.#keptIn}/${below}`)
    // The file's own folders may have been all that kept others from reading it. FAT has no modes.
    await chmod(join(this.folder.location!, this.#keptIn), 0o700).catch(noop)
    if (!isSameState(old, await lstat(location))) throw changedError({ location })
    // With a second link, the name always leads to a whole file. FAT and some shares have no links.
    await link(location, kept).catch(() => renamePath(location, kept))
    await syncFolder(dirname(kept))
    await renamePath(temporary, location)
    return kept
  }
}
