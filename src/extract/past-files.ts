// What a drive once had at the paths where it has nothing now.
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import type { Disk } from '../local/pipeline/disk.js'
import type { Found } from '../local/pipeline/walk.js'
import { portableName, twinKey } from '../local/platform/names.js'
import { PathHistory, type Lifetime } from '../prune/history.js'
import type { PathChoice } from '../source/path-choice.js'
import { fileFailure } from '../util/errors.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups } from '../util/spill/map.js'
import { isSame } from './is-same.js'

export interface PastFile {
  /** In the drive. */
  readonly path: string
  /** What an extract called it. */
  readonly name: string
  /** Each content that it had, the newest first. */
  readonly contents: readonly Lifetime[]
}

export interface PastOptions {
  readonly disk: Disk
  readonly rename?: boolean
  readonly signal?: AbortSignal
}

export class PastFiles {
  readonly all = new SpillList<PastFile>()
  readonly #byTwinKey = new SpillGroups()

  private constructor(
    private readonly drive: Drive,
    private readonly options: PastOptions
  ) {}

  /** It fails unless all of the drive's history is proved. */
  static async read(drive: Drive, choice: PathChoice, options: PastOptions): Promise<PastFiles> {
    const past = new PastFiles(drive, options)
    for (const lifetimes of (await PathHistory.read(drive, { signal: options.signal })).byPath()) {
      const contents = lifetimes.toReversed()
      const { path, until } = contents[0]!
      if (until === null || !choice.has(path)) continue
      for (const name of spellingsOf(choice.nameOf(path), options))
        past.#byTwinKey.add(twinKey(name), past.all.push({ path, name, contents }))
    }
    return past
  }

  /** Those whose names some disk would take for this one. */
  alike(name: string): PastFile[] {
    return Array.from(this.#byTwinKey.get(twinKey(name)), (at) => this.all.at(at)!)
  }

  /** The content of a past file that a local one has, if any. */
  async matchOf({ contents }: PastFile, local: Found): Promise<DriveFile | undefined> {
    const { disk, signal } = this.options
    for (const content of contents) {
      const file = { ...content, linkname: content.linkname ?? null, executable: false, stat: null }
      if (local.kind === 'symlink' && !file.blob && file.linkname === local.linkname) return file
      if (local.kind !== 'file' || !file.blob) continue
      const comparing = isSame(this.drive, file, local, { wait: false, signal, disk })
      // Content without a strong hash can be compared only while the store has it.
      if (await comparing.catch((error: unknown) => void fileFailure(error))) return file
    }
    return undefined
  }
}

/** With `rename`, a file may have been saved under a name that every disk can hold. */
export function spellingsOf(name: string, { rename }: Pick<PastOptions, 'rename'>): string[] {
  return [...new Set([name, rename ? name.split('/').map(portableName).join('/') : name])]
}
