// For an extract with `delete`: removes what the drive has withdrawn from a folder of plain files.
import { lstat, rmdir, unlink } from 'node:fs/promises'
import { join, relative, resolve } from 'node:path'
import { skipStores } from '../add/candidates.js'
import { foldersAbove } from '../catalog/paths.js'
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import type { DriveFile } from '../cores/entries/file.js'
import { isAtOrBelow } from '../cores/entries/keys.js'
import { filesUnder, hasFilesUnder } from '../cores/entries/listing.js'
import { readVerified } from '../drive/read.js'
import { isStrong } from '../hash/algorithms.js'
import { difference, sharedAlgorithms } from '../hash/hashes.js'
import { LinksAbove } from '../local/links-above.js'
import { changedError, isSameState } from '../local/pipeline/file.js'
import { lookAtName, lookAtRoot, walk, type Found } from '../local/pipeline/walk.js'
import { isClutter } from '../local/platform/clutter.js'
import { twinKey } from '../local/platform/names.js'
import { withSlashes } from '../local/platform/paths.js'
import { leadsOutside } from '../local/target-folder.js'
import { isTemporary } from '../local/temporary.js'
import type { PathChoice } from '../source/path-choice.js'
import { concurrently, drain, noop } from '../util/async.js'
import { oneByOne } from '../util/batches.js'
import { fileFailure, onFile } from '../util/errors.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import { PastFiles, spellingsOf, type PastFile, type PastOptions } from './past-files.js'
import { failedResult, type ExtractResult } from './types.js'

const WHY_KEPT = {
  stranger: 'is in neither this version of the drive nor an earlier one',
  edited: 'is not known to be what the drive once had there, so it may have been edited',
  needed: 'its content has a new name in the drive, which could not be extracted'
}

export class Withdrawn {
  /** The names of the files that were in the way of present ones, and of the folders that were. */
  readonly cleared = new SpillMap<true>()
  /** The names that the drive's present files have, or would have, in the folder. */
  readonly #present = new SpillMap<true>()
  readonly #failedContents = new SpillMap<true>()

  private constructor(
    private readonly drive: Drive,
    private readonly root: string,
    private readonly choice: PathChoice,
    private readonly past: PastFiles,
    private readonly options: PastOptions & { readonly dryRun?: boolean }
  ) {}

  static async find(
    drive: Drive,
    folder: string,
    choice: PathChoice,
    options: Withdrawn['options']
  ): Promise<Withdrawn> {
    const past = await PastFiles.read(drive, choice, options)
    return new Withdrawn(drive, resolve(folder), choice, past, options)
  }

  /**
   * Before the extract: a file that has become a folder, or the reverse, must go first. Its new name may yet
   * fail, so it goes only if the store has its content sound.
   */
  async *clearTheWay(): AsyncGenerator<ExtractResult> {
    const { root, past, options } = this
    const look = async (file: PastFile): Promise<[PastFile, Found | undefined]> => [
      file,
      leadsOutside(file.name) ? undefined : await lookAtName(root, file.name)
    ]
    for await (const [file, local] of concurrently(past.all, look, { signal: options.signal })) {
      const way = local && (await this.#nameBlockedBy(file))
      if (!way || (await new LinksAbove().has(root, local.location))) continue
      const content = await past.matchOf(file, local)
      if (!content || !(await this.#storeHas(content, this.choice.keyFor(way)))) continue
      for (const name of [way, file.name]) this.cleared.set(name, true)
      yield* await this.#delete(file.path, local)
    }
  }

  /** Takes note of a present file, and of where it was to be saved. */
  note(file: DriveFile, location: string | undefined, hasFailed: boolean): void {
    const names = location
      ? [withSlashes(relative(this.root, location))]
      : spellingsOf(this.choice.nameOf(file.path), this.options)
    for (const name of names) this.#present.set(name, true)
    for (const mark of hasFailed ? marksOfContent(file) : []) this.#failedContents.set(mark, true)
  }

  hadFilesAt(key: string): boolean {
    for (const { path } of this.past.all) if (isAtOrBelow(path, key)) return true
    return false
  }

  /** After the extract: removes or names every file that is not one of the present ones. */
  async *removeTheRest(): AsyncGenerator<ExtractResult> {
    const listed = new SpillMap<true>()
    const others = new SpillList<Found>({
      save: (found) => (found.kind === 'problem' ? undefined : found),
      restore: (saved: Found) => saved
    })
    for await (const found of this.#walk()) {
      listed.set(found.path, true)
      if (!this.#present.has(found.path) && !this.cleared.has(found.path)) others.push(found)
    }
    // A disk that ignores case or Unicode form lists a file under the name that it was first given.
    const isAlias = async (name: string): Promise<boolean> =>
      !listed.has(name) && Boolean(await lstat(join(this.root, name)).catch(noop))
    const unlisted = new SpillMap<string[]>()
    for (const [name] of others.length > 0 ? this.#present : [])
      if (!listed.has(name))
        unlisted.set(twinKey(name), [...(unlisted.get(twinKey(name)) ?? []), name])

    const settle = async (local: Found): Promise<ExtractResult[]> => {
      for (const name of unlisted.get(twinKey(local.path)) ?? []) if (await isAlias(name)) return []
      const past: PastFile[] = []
      for (const file of this.past.alike(local.path))
        if (file.name === local.path || (await isAlias(file.name))) past.push(file)
      return this.#settle(local, past)
    }
    yield* oneByOne(concurrently(others, settle, { limit: 32, signal: this.options.signal }))
  }

  async #settle(local: Found, past: readonly PastFile[]): Promise<ExtractResult[]> {
    const kept = (reason: string): ExtractResult[] => [
      { path: past[0]?.path ?? this.choice.keyFor(local.path), status: 'kept', reason }
    ]
    for (const file of past) {
      if (!(await this.past.matchOf(file, local))) continue
      // The new name may have got a later content of this file.
      const isNeeded = file.contents
        .flatMap(marksOfContent)
        .some((mark) => this.#failedContents.has(mark))
      return isNeeded ? kept(WHY_KEPT.needed) : this.#delete(file.path, local)
    }
    if (local.path.split('/').some(isClutter)) return []
    if (local.kind === 'problem') return kept(local.error.reason)
    if (past.length === 0) return kept(WHY_KEPT.stranger)
    return (await lookAtName(this.root, local.path)) ? kept(WHY_KEPT.edited) : []
  }

  async *#walk(): AsyncGenerator<Found> {
    const { choice, options } = this
    const root = await lookAtRoot(this.root)
    if (root.kind !== 'folder') return
    const { top } = choice
    // One file is extracted into a folder that is not the drive's to tidy.
    const only = top !== '/' && (await this.#isOneFile()) ? choice.nameOf(top) : undefined
    const isOutside = (name: string): boolean =>
      only === undefined
        ? isTemporary(name) || !choice.leadsThrough(choice.keyFor(name.replace(/\/$/, '')))
        : name !== only
    const skip = { ...skipStores(), path: isOutside }
    yield* oneByOne(walk(root, { disk: options.disk, skip }), options.signal)
  }

  async #isOneFile(): Promise<boolean> {
    const { drive, choice, past } = this
    const { top } = choice
    if (await hasFilesUnder(drive, { gte: `${top}/`, lt: `${top}0` }, HERE)) return false
    const wasFile = past.alike(choice.nameOf(top)).some(({ path }) => path === top)
    return wasFile || (await entryAt(drive, top, HERE)) !== null
  }

  /** Whether some content is sound in the store, as it was or as a present file at or below `key`. */
  async #storeHas(content: DriveFile, key: string): Promise<boolean> {
    const { drive, options } = this
    if (await isSound(drive, content, options.signal)) return true
    for await (const file of filesUnder(drive, key, HERE)) {
      const isTwin =
        sharedAlgorithms(file.hashes, content.hashes).some(isStrong) && !difference(file, content)
      if (isTwin && (await isSound(drive, file, options.signal))) return true
    }
    return false
  }

  /** The name of the present file or folder that cannot be made while a past file is there. */
  async #nameBlockedBy({ path, name }: PastFile): Promise<string | undefined> {
    const { drive, choice } = this
    if (path !== choice.top && (await hasFilesUnder(drive, path, HERE))) return name
    for (const above of foldersAbove(name).reverse())
      if (await entryAt(drive, choice.keyFor(above), HERE)) return above
    return undefined
  }

  /** It has no result if another run has removed the file meanwhile. */
  async #delete(path: string, proved: Found): Promise<ExtractResult[]> {
    const { root } = this
    if (this.options.dryRun) return [{ path, status: 'removed' }]
    try {
      const now = await lookAtName(root, proved.path)
      if (!now) return []
      if (!isUnchanged(proved, now) || (await new LinksAbove().has(root, now.location)))
        throw changedError(now)
      await onFile(now.location, unlink(now.location))
    } catch (error) {
      return [failedResult(path, fileFailure(error))]
    }
    for (const above of foldersAbove(proved.path).reverse())
      if (!(await rmdir(join(root, above)).then(() => true, noop))) break
    return [{ path, status: 'removed' }]
  }
}

const HERE = { wait: false }

function isUnchanged(was: Found, is: Found): boolean {
  if (was.kind === 'file' && is.kind === 'file') return isSameState(was, is)
  return was.kind === 'symlink' && is.kind === 'symlink' && was.linkname === is.linkname
}

async function isSound(drive: Drive, file: DriveFile, signal?: AbortSignal): Promise<boolean> {
  try {
    if (file.blob) await drain(readVerified(drive, file, { ...HERE, signal }))
    return true
  } catch (error) {
    fileFailure(error)
    return false
  }
}

/** Two entries that share any of these have the same content, as far as their hashes tell. */
function marksOfContent({ blob, hashes }: Pick<DriveFile, 'blob' | 'hashes'>): string[] {
  return blob?.byteLength ? [`${blob.blockOffset}`, ...Object.entries(hashes).map(String)] : []
}
