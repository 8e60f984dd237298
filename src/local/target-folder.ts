import { lstat, mkdir } from 'node:fs/promises'
import { join, sep } from 'node:path'
import { codeOf, fileError, HashesError, onFile } from '../util/errors.js'
import { sweepTemporaries } from './temporary.js'

const UNSAFE_PART =
  process.platform === 'win32'
    ? /^$|[. ]$|[\0\\:]|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i
    : /^\.{0,2}$|\0/

/** A folder to write untrusted paths into. No path leads out of it, by `..` or through a link. */
export class TargetFolder {
  readonly #root: string
  readonly #prepared = new Map<string, Promise<string>>()

  private constructor(root: string) {
    this.#root = join(root, sep)
  }

  static async open(root: string): Promise<TargetFolder> {
    await onFile(root, mkdir(root, { recursive: true }))
    await sweepTemporaries(root)
    return new TargetFolder(root)
  }

  /** Makes the folders above `path`, and says where it belongs. */
  async locate(path: string): Promise<string> {
    const parts = path.replace(/^\//, '').split('/')
    if (parts.some((part) => UNSAFE_PART.test(part))) {
      const reason = 'this name could lead outside the target folder, so it is not written'
      throw new HashesError('INVALID_NAME', reason, { path })
    }
    return (await this.#folderAt(parts.slice(0, -1))) + parts.at(-1)!
  }

  /** With a separator at its end. A folder that passed stays one: renaming a file over it fails. */
  #folderAt(parts: readonly string[]): Promise<string> | string {
    if (parts.length === 0) return this.#root
    const key = parts.join('/')
    let folder = this.#prepared.get(key)
    if (!folder) this.#prepared.set(key, (folder = this.#prepareAt(parts)))
    return folder
  }

  async #prepareAt(parts: readonly string[]): Promise<string> {
    const folder = (await this.#folderAt(parts.slice(0, -1))) + parts.at(-1)!
    await prepare(folder)
    return folder + sep
  }
}

async function prepare(folder: string): Promise<void> {
  try {
    await mkdir(folder)
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw fileError(error, folder)
    if ((await onFile(folder, lstat(folder))).isDirectory()) return sweepTemporaries(folder)
    const reason = 'is a file or a symlink where a folder is needed; move it away'
    throw new HashesError('FILE_EXISTS', reason, { path: folder })
  }
}
