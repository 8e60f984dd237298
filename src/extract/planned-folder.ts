import { lstat } from 'node:fs/promises'
import { join, posix } from 'node:path'
import QuickLRU from 'quick-lru'
import { notAFolderError, writableName, type Place } from '../local/target-folder.js'
import { unlessAbsent } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { SpillMap } from '../util/spill/map.js'

/** A `TargetFolder` for a dry run. It makes nothing, so it cannot find out which names the disk refuses. */
export class PlannedFolder {
  readonly #isThere = new QuickLRU<string, Promise<boolean>>({ maxSize: 4096 })

  /** What has a name in `cleared` would have been removed by now. */
  constructor(
    private readonly root: string,
    private readonly cleared?: SpillMap<true>
  ) {}

  async locate(path: string): Promise<Place> {
    const relative = writableName(path)
    const isNew =
      (this.cleared?.has(relative) ?? false) || !(await this.#hasFolder(posix.dirname(relative)))
    return { location: join(this.root, relative), isNew, isRenamed: false }
  }

  async #hasFolder(relative: string): Promise<boolean> {
    if (relative === '.') return true
    if (this.cleared?.has(relative)) return false
    return getOrCreate(this.#isThere, relative, async () => {
      if (!(await this.#hasFolder(posix.dirname(relative)))) return false
      const location = join(this.root, relative)
      const stats = await unlessAbsent(location, lstat(location))
      if (stats && !stats.isDirectory()) throw notAFolderError(location)
      return stats !== null
    })
  }
}
