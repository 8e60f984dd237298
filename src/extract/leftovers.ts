// The files of a folder that the drive does not have, and what it once had in their places.
import { lstat } from 'node:fs/promises'
import { join } from 'node:path'
import { skipStores } from '../add/candidates.js'
import type { Drive } from '../cores/drive.js'
import { isSymlink, parseEntry, type DriveFile } from '../cores/entries/file.js'
import { provedWrites } from '../cores/entries/proved-writes.js'
import type { Entry } from '../cores/types.js'
import type { Disk } from '../local/pipeline/disk.js'
import { lookAtRoot, walk, type Found } from '../local/pipeline/walk.js'
import { portableName, twinKey } from '../local/platform/names.js'
import { isTemporary } from '../local/temporary.js'
import type { PathChoice } from '../source/path-choice.js'
import { noop } from '../util/async.js'
import { oneByOne } from '../util/batches.js'
import { fileFailure } from '../util/errors.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups, SpillMap } from '../util/spill/map.js'
import { isSame } from './is-same.js'

/** Its `path` is its name below the folder. One that cannot be looked at has only a reason. */
export type Leftover =
  | Exclude<Found, { kind: 'problem' }>
  | {
      readonly kind: 'problem'
      readonly path: string
      readonly location: string
      readonly reason: string
    }

export interface SearchOptions {
  readonly disk: Disk
  readonly rename?: boolean
  readonly signal?: AbortSignal
}

export class Leftovers {
  readonly all = new SpillList<Leftover>()
  readonly #entries = new SpillList<Entry>()
  readonly #entriesByName = new SpillGroups()

  private constructor(
    private readonly drive: Drive,
    private readonly options: SearchOptions
  ) {}

  /** It fails unless all of the drive's history is proved. `present` has the names of the files to leave out. */
  static async find(
    drive: Drive,
    { folder, choice, present }: { folder: string; choice: PathChoice; present: SpillMap<true> },
    options: SearchOptions
  ): Promise<Leftovers> {
    const leftovers = new Leftovers(drive, options)
    const names = new SpillMap<true>()
    for await (const file of otherFiles(folder, choice, present, options)) {
      leftovers.all.push(file)
      names.set(file.path, true)
    }
    if (names.size === 0) return leftovers
    for await (const { seq, key, value } of oneByOne(provedWrites(drive, options.signal))) {
      if (!value || !choice.has(key)) continue
      const name = choice.nameOf(key)
      const renamed = options.rename ? name.split('/').map(portableName).join('/') : name
      const local = [name, renamed].find((spelling) => names.has(spelling))
      if (local) leftovers.#entriesByName.add(local, leftovers.#entries.push({ seq, key, value }))
    }
    return leftovers
  }

  wasEverInDrive({ path }: Leftover): boolean {
    return this.#entriesByName.has(path)
  }

  /** The entry whose content it has, among those that its path once had. */
  async originOf(local: Leftover): Promise<DriveFile | undefined> {
    const { disk, signal } = this.options
    for (const at of [...this.#entriesByName.get(local.path)].reverse()) {
      const file = parseEntry(this.#entries.at(at)!)
      if (local.kind === 'symlink' && isSymlink(file) && file.linkname === local.linkname)
        return file
      if (local.kind !== 'file' || !file.blob || file.problem) continue
      const reading = { wait: false, signal, disk }
      // Content without a strong hash can be compared only while the store has it.
      if (await isSame(this.drive, file, local, reading).catch((error) => void fileFailure(error)))
        return file
    }
    return undefined
  }
}

async function* otherFiles(
  folder: string,
  choice: PathChoice,
  present: SpillMap<true>,
  { disk, signal }: SearchOptions
): AsyncGenerator<Leftover> {
  const root = await lookAtRoot(folder)
  if (root.kind !== 'folder') return
  const isOutside = (name: string): boolean =>
    isTemporary(name) || !choice.leadsThrough(choice.keyFor(name.replace(/\/$/, '')))
  const others = new SpillList<Leftover>()
  const seen = new SpillMap<true>()
  const skip = { ...skipStores(), path: isOutside }
  for await (const found of oneByOne(walk(root, { disk, skip }), signal)) {
    const { path, location } = found
    if (present.has(path)) seen.set(path, true)
    else if (found.kind !== 'problem') others.push(found)
    else others.push({ kind: 'problem', path, location, reason: found.error.reason })
  }

  // A disk that ignores case or Unicode form lists a present file under the name that it was first given.
  const unseen = new SpillMap<string>()
  for (const [name] of others.length > 0 ? present : [])
    if (!seen.has(name)) unseen.set(twinKey(name), name)
  for (const other of others) {
    const twin = unseen.get(twinKey(other.path))
    if (twin === undefined || !(await lstat(join(folder, twin)).catch(noop))) yield other
  }
}
