import { lstat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { noop } from '../util/async.js'
import { getOrCreate } from '../util/maps.js'

/** Finds symlinks among the folders above a file. It looks at each folder once, so make one for each batch of files. */
export class LinksAbove {
  readonly #found = new Map<string, Promise<boolean>>()

  /** Whether the way from `root` down to a location below it leads through one. */
  async has(root: string, location: string): Promise<boolean> {
    const folder = dirname(location)
    if (folder.length <= root.length) return false
    return getOrCreate(this.#found, folder, async () => {
      const [isAbove, stats] = await Promise.all([
        this.has(root, folder),
        lstat(folder).catch(noop)
      ])
      return isAbove || stats?.isSymbolicLink() === true
    })
  }
}
