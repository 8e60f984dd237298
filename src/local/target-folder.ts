import { lstat, mkdir } from 'node:fs/promises'
import { extname } from 'node:path'
import QuickLRU from 'quick-lru'
import { noop } from '../util/async.js'
import { codeOf, fileError, HashesError, unlessAbsent } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { SpillMap } from '../util/spill/map.js'
import { NameRules, portableName, twinKey } from './platform/names.js'
import { makeFolder } from './platform/operations.js'
import { withSeparator } from './platform/paths.js'
import { sweepTemporaries } from './temporary.js'

const LEADS_OUTSIDE = /(^|\/)\.{0,2}(\/|$)|\0/
const CURE = 'use another disk, or extract it with the "rename" option (--rename)'

/** Whether a relative path has a part that is empty, `.` or `..`, or a NUL. */
export function leadsOutside(relative: string): boolean {
  return LEADS_OUTSIDE.test(relative)
}

/** Whether a path has more parts than fit in the 4,096 bytes that Linux takes. Walking one is slow. */
export function isTooDeep(relative: string): boolean {
  return relative.split('/').length > 2048
}

export function tooDeepError(path: string): HashesError {
  const reason = 'this name is too many folders deep for a disk, so it is not written'
  return new HashesError('INVALID_NAME', reason, { path })
}

/** A path without its first slash. It fails for one that no folder could hold. */
export function writableName(path: string): string {
  const relative = path.replace(/^\//, '')
  if (leadsOutside(relative)) {
    const reason = 'this name could lead outside the target folder, so it is not written'
    throw new HashesError('INVALID_NAME', reason, { path })
  }
  if (isTooDeep(relative)) throw tooDeepError(path)
  return relative
}

export function notAFolderError(path: string): HashesError {
  const reason = 'is a file or a symlink where a folder is needed; move it away'
  return new HashesError('FILE_EXISTS', reason, { path })
}

export interface Place {
  readonly location: string
  /** Set when its folder has just been made, so that nothing is expected there. */
  readonly isNew: boolean
  /** Set when the file, or a folder above it, got another name. */
  readonly isRenamed: boolean
}

/** A folder on the disk. Paths that differ only in case may share one. */
interface Opened {
  /** With a separator at its end. */
  readonly location: string
  readonly isNew: boolean
  readonly rules: NameRules
}

type Folder = Opened & { readonly isRenamed: boolean }

/** A name that has been given out, and for a folder the name that it asked for. */
type Taken = readonly [name: string, folderName?: string]

/** A folder that has been forgotten is found again, under the name that it was given. */
const FOLDERS_KEPT = 4096

/**
 * A folder to write untrusted paths into. No path leads out of it, by `..` or through a link, and no
 * two get the same place. Of two that want one name, the first to ask gets it.
 */
export class TargetFolder {
  /** By their paths. Each is checked once. It stays a folder, since renaming a file over it fails. */
  readonly #folders = new QuickLRU<string, Promise<Folder>>({ maxSize: FOLDERS_KEPT })
  /** By location. Twins wait for the same one, which keeps them in order. */
  readonly #opened = new QuickLRU<string, Promise<Opened>>({ maxSize: FOLDERS_KEPT })
  /** By their folder's location and their `twinKey`. */
  readonly #names = new SpillMap<Taken[]>()
  /** Names are given out one at a time, since one may have to wait for a trial on the disk. */
  #naming: Promise<unknown> = Promise.resolve()

  private constructor(
    private readonly root: Promise<Folder>,
    private readonly mayRename: boolean,
    private readonly cure: string
  ) {}

  /** With `rename`, a name that the disk cannot hold, or cannot tell from another, is changed. */
  static async open(root: string, { rename = false, cure = CURE } = {}): Promise<TargetFolder> {
    const folder = await openFolder(root, await makeFolder(root))
    return new TargetFolder(Promise.resolve({ ...folder, isRenamed: false }), rename, cure)
  }

  /** Makes the folders above `path`, and says where it belongs. Ask once for each path. */
  async locate(path: string): Promise<Place> {
    const relative = writableName(path)
    const [above, wanted] = splitLast(relative)
    const folder = await this.#folderAt(above)
    const name = await this.#nameIn(folder, wanted, path, false)
    const { location, isNew, isRenamed } = folder
    return { location: location + name, isNew, isRenamed: isRenamed || name !== wanted }
  }

  /** In a loop, since a deep path would overflow the stack. */
  #folderAt(relative: string): Promise<Folder> {
    const unknown: string[] = []
    let known = relative
    for (; known !== '' && !this.#folders.has(known); [known] = splitLast(known))
      unknown.push(known)
    let folder = this.#folders.get(known) ?? this.root
    for (const path of unknown.reverse()) {
      folder = this.#makeFolder(folder, path)
      this.#folders.set(path, folder)
    }
    return folder
  }

  async #makeFolder(above: Promise<Folder>, relative: string): Promise<Folder> {
    const [, wanted] = splitLast(relative)
    const parent = await above
    const name = await this.#nameIn(parent, wanted, relative, true)
    const path = parent.location + name
    const isRenamed = parent.isRenamed || (this.mayRename && name !== wanted)
    const open = async (): Promise<Opened> =>
      openFolder(path, await makeSubfolder(path), parent.rules)
    return { ...(await getOrCreate(this.#opened, path, open)), isRenamed }
  }

  #nameIn(folder: Folder, wanted: string, path: string, isFolder: boolean): Promise<string> {
    const name = this.#naming.then(() => this.#giveName(folder, wanted, path, isFolder))
    this.#naming = name.catch(noop)
    return name
  }

  /** Two folders that the disk cannot tell apart share one name, unless we may rename. */
  async #giveName(
    { location, rules }: Folder,
    wanted: string,
    path: string,
    isFolder: boolean
  ): Promise<string> {
    const fault = await rules.faultIn(wanted)
    if (fault && !this.mayRename) {
      throw new HashesError('INVALID_NAME', `this disk cannot hold a name ${fault}; ${this.cure}`, {
        path
      })
    }
    const first = fault ? portableName(wanted) : wanted
    for (let number = 1; ; number++) {
      const name = number === 1 ? first : numbered(first, number)
      const key = location + twinKey(name)
      const alike = this.#names.get(key) ?? []
      let twin: Taken | undefined
      for (const taken of alike) if (!twin && (await rules.areTwins(taken[0], name))) twin = taken
      if (!twin) {
        this.#names.set(key, [...alike, isFolder ? [name, wanted] : [name]])
        return name
      }
      const [twinName, folderName] = twin
      if (isFolder && (this.mayRename ? folderName === wanted : folderName)) return twinName
      if (this.mayRename) continue
      const reason = `this disk cannot tell "${name}" from its twin ${location + twinName}; ${this.cure}`
      throw new HashesError('FILE_EXISTS', reason, { path })
    }
  }
}

function splitLast(path: string): [above: string, name: string] {
  const slash = path.lastIndexOf('/')
  return [path.slice(0, Math.max(0, slash)), path.slice(slash + 1)]
}

function numbered(name: string, number: number): string {
  const extension = extname(name)
  return `${name.slice(0, name.length - extension.length)} (${number})${extension}`
}

/** A folder that was there already may be the mount point of another disk. */
async function openFolder(path: string, isNew: boolean, inherited?: NameRules): Promise<Opened> {
  const location = withSeparator(path)
  if (!isNew) await sweepTemporaries(location)
  return { location, isNew, rules: (isNew && inherited) || new NameRules(location) }
}

/** Says whether it is new. */
async function makeSubfolder(path: string): Promise<boolean> {
  try {
    await mkdir(path)
    return true
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError(error, path)
  }
  if ((await unlessAbsent(path, lstat(path)))?.isDirectory()) return false
  throw notAFolderError(path)
}
