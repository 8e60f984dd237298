import { lstatSync, mkdirSync } from 'node:fs'
import { extname } from 'node:path'
import { codeOf, fileError, fileFailure, HashesError } from '../util/errors.js'
import { addTo, getOrCreate } from '../util/maps.js'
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

export interface Place {
  readonly location: string
  /** Set when its folder has just been made, so that nothing is expected there. */
  readonly isNew: boolean
  /** Set when the file, or a folder above it, got another name. */
  readonly isRenamed: boolean
}

/** A folder on the disk. Paths that differ only in case may share one. */
interface Folder {
  /** With a separator at its end. */
  readonly location: string
  readonly isNew: boolean
  readonly rules: NameRules
  /** The names that have been given out in it, by their `twinKey`. */
  readonly names: Map<string, string[]>
  readonly folders: Map<string, Folder>
  readonly swept?: Promise<void>
}

interface Parent {
  readonly folder: Folder
  readonly isRenamed: boolean
}

/**
 * A folder to write untrusted paths into. No path leads out of it, by `..` or through a link, and no
 * two get the same place. Folders are made with blocking calls, so the first to ask gets a name.
 */
export class TargetFolder {
  /** By their paths. A folder that cannot be made has its error. */
  readonly #parents = new Map<string, Parent | HashesError>()

  private constructor(
    root: Folder,
    private readonly mayRename: boolean,
    private readonly cure: string
  ) {
    this.#parents.set('', { folder: root, isRenamed: false })
  }

  /** With `rename`, a name that the disk cannot hold, or cannot tell from another, is changed. */
  static async open(root: string, { rename = false, cure = CURE } = {}): Promise<TargetFolder> {
    const folder = newFolder(root, await makeFolder(root))
    await folder.swept
    return new TargetFolder(folder, rename, cure)
  }

  /** Makes the folders above `path`, and says where it belongs. Ask once for each path. */
  async locate(path: string): Promise<Place> {
    const relative = path.replace(/^\//, '')
    if (leadsOutside(relative)) {
      const reason = 'this name could lead outside the target folder, so it is not written'
      throw new HashesError('INVALID_NAME', reason, { path })
    }
    const [above, wanted] = splitLast(relative)
    const { folder, isRenamed } = this.#parentAt(above)
    const name = this.#nameIn(folder, wanted, path, false)
    await folder.swept
    const { location, isNew } = folder
    return { location: location + name, isNew, isRenamed: isRenamed || name !== wanted }
  }

  /** Each folder is checked once. It stays a folder, since renaming a file over it fails. */
  #parentAt(relative: string): Parent {
    const parent = getOrCreate(this.#parents, relative, () => {
      try {
        return this.#makeParent(relative)
      } catch (error) {
        return fileFailure(error)
      }
    })
    if (parent instanceof HashesError) throw parent
    return parent
  }

  #makeParent(relative: string): Parent {
    const [above, wanted] = splitLast(relative)
    const { folder: parent, isRenamed } = this.#parentAt(above)
    const name = this.#nameIn(parent, wanted, relative, true)
    const folder = getOrCreate(parent.folders, name, () => makeSubfolder(parent, name))
    return { folder, isRenamed: isRenamed || (this.mayRename && name !== wanted) }
  }

  /** Gives out a name. Two folders that the disk cannot tell apart share one, unless we may rename. */
  #nameIn(folder: Folder, wanted: string, path: string, isFolder: boolean): string {
    const { rules, names } = folder
    const fault = rules.faultIn(wanted)
    if (fault && !this.mayRename) {
      throw new HashesError('INVALID_NAME', `this disk cannot hold a name ${fault}; ${this.cure}`, {
        path
      })
    }
    const first = fault ? portableName(wanted) : wanted
    for (let number = 1; ; number++) {
      const name = number === 1 ? first : numbered(first, number)
      const key = twinKey(name)
      const twin = names.get(key)?.find((taken) => rules.areTwins(taken, name))
      if (twin === undefined) {
        addTo(names, key, name)
        return name
      }
      if (this.mayRename) continue
      if (isFolder && folder.folders.has(twin)) return twin
      const reason = `this disk cannot tell "${name}" from its twin ${folder.location + twin}; ${this.cure}`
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
function newFolder(path: string, isNew: boolean, inherited?: NameRules): Folder {
  const location = withSeparator(path)
  const rules = (isNew && inherited) || new NameRules(location)
  const swept = isNew ? undefined : sweepTemporaries(location)
  return { location, isNew, rules, swept, names: new Map(), folders: new Map() }
}

function makeSubfolder(parent: Folder, name: string): Folder {
  const path = parent.location + name
  try {
    mkdirSync(path)
    return newFolder(path, true, parent.rules)
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError(error, path)
  }
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) return newFolder(path, false)
  const reason = 'is a file or a symlink where a folder is needed; move it away'
  throw new HashesError('FILE_EXISTS', reason, { path })
}
