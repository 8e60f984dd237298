import { mkdirSync } from 'node:fs'
import { lstat, mkdir } from 'node:fs/promises'
import { join, sep } from 'node:path'
import { codeOf, fileError, HashesError, onFile } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { sweepTemporaries } from './temporary.js'

const UNSAFE_PART =
  process.platform === 'win32'
    ? /^$|[. ]$|[\0\\:]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i
    : /^\.{0,2}$|\0/

export interface Place {
  readonly location: string
  /** Set when its folder has just been made, so that nothing is expected there. */
  readonly isNew: boolean
}

/** A folder to write untrusted paths into. No path leads out of it, by `..` or through a link. */
export class TargetFolder {
  readonly #prepared = new Map<string, Promise<Place>>()

  private constructor(private readonly root: Place) {}

  static async open(root: string): Promise<TargetFolder> {
    const made = await onFile(root, mkdir(root, { recursive: true }))
    await sweepTemporaries(root)
    return new TargetFolder({ location: join(root, sep), isNew: made !== undefined })
  }

  /** Makes the folders above `path`, and says where it belongs. */
  async locate(path: string): Promise<Place> {
    const relative = path.replace(/^\//, '')
    const folder = await this.#folderOf(relative, path)
    return { location: folder.location + nameIn(relative), isNew: folder.isNew }
  }

  /** Each folder is checked once. It stays a folder, since renaming a file over it fails. */
  #folderOf(relative: string, path: string): Promise<Place> | Place {
    if (UNSAFE_PART.test(nameIn(relative))) {
      const reason = 'this name could lead outside the target folder, so it is not written'
      throw new HashesError('INVALID_NAME', reason, { path })
    }
    const slash = relative.lastIndexOf('/')
    if (slash < 0) return this.root
    const key = relative.slice(0, slash)
    return getOrCreate(this.#prepared, key, () => prepare(this.#folderOf(key, path), nameIn(key)))
  }
}

function nameIn(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1)
}

/** The location of the result has a separator at its end. */
async function prepare(parent: Promise<Place> | Place, name: string): Promise<Place> {
  const folder = (await parent).location + name
  try {
    // All the files below wait for this, and an async call would wait for its turn among them.
    mkdirSync(folder)
    return { location: folder + sep, isNew: true }
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError(error, folder)
  }
  if (!(await onFile(folder, lstat(folder))).isDirectory()) {
    const reason = 'is a file or a symlink where a folder is needed; move it away'
    throw new HashesError('FILE_EXISTS', reason, { path: folder })
  }
  await sweepTemporaries(folder)
  return { location: folder + sep, isNew: false }
}
