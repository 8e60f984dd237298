// For an extract with `delete`: removes what the drive has withdrawn from a folder of plain files.
import { lstat, readlink, rmdir, unlink } from 'node:fs/promises'
import { join, posix, relative, resolve } from 'node:path'
import type { Drive } from '../cores/drive.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import type { Entry } from '../cores/types.js'
import { readVerified } from '../drive/read.js'
import { LinksAbove } from '../local/links-above.js'
import { changedError, isSameState } from '../local/pipeline/file.js'
import { isClutter } from '../local/platform/clutter.js'
import { withSlashes } from '../local/platform/paths.js'
import type { PathChoice } from '../source/path-choice.js'
import { concurrently, drain, noop } from '../util/async.js'
import { batches } from '../util/batches.js'
import { fileFailure, onFile } from '../util/errors.js'
import { BATCH_FILES } from '../util/many-files.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import { Leftovers, type Leftover, type SearchOptions } from './leftovers.js'
import { failedResult, type ExtractResult } from './types.js'

/** A file to extract. On its second try, what was in its way may have been `cleared`, or may be its own `outdated` content. */
export type FileToExtract = DriveFile & { readonly wayIs?: 'cleared' | 'outdated' }

const WHY_KEPT = {
  stranger: 'the drive has never had such a file',
  edited: 'is not known to be what the drive once had there, so it may have been edited',
  needed: 'its content has a new name in the drive, which could not be extracted'
}

export class Withdrawn {
  /** The names in the folder of the drive's present files, but for those that are held back. */
  readonly #present = new SpillMap<true>()
  /** Files whose places are taken, by their names. They are tried again once the withdrawn files are known. */
  readonly #blocked = new SpillMap<Entry>()
  /** The contents of the files that have failed, and of those that are blocked. */
  readonly #failed = new SpillMap<true>()
  readonly #waiting = new SpillMap<true>()
  #isSecondTry = false

  constructor(
    private readonly drive: Drive,
    private readonly folder: string,
    private readonly choice: PathChoice,
    private readonly options: SearchOptions & { readonly dryRun?: boolean }
  ) {}

  /** Takes note of a present file's result. If it returns true, another result will take its place. */
  holdsBack(file: DriveFile, { status, error, savedAs }: ExtractResult): boolean {
    const name = savedAs
      ? withSlashes(relative(this.folder, savedAs))
      : this.choice.nameOf(file.path)
    const isHeld = error?.code === 'FILE_EXISTS' && !file.problem && !this.#isSecondTry
    if (isHeld) this.#blocked.set(name, file.entry!)
    else this.#present.set(name, true)
    if (status === 'failed')
      for (const mark of marksOfContent(file))
        (isHeld ? this.#waiting : this.#failed).set(mark, true)
    return isHeld
  }

  /** Call it once every present file has had its try. */
  async *remove(
    extract: (jobs: () => AsyncIterable<FileToExtract[]>) => AsyncIterable<ExtractResult>
  ): AsyncGenerator<ExtractResult> {
    const { drive, folder, choice, options } = this
    const leftovers = await Leftovers.find(
      drive,
      { folder, choice, present: this.#present },
      options
    )
    const ways = new SpillMap<FileToExtract['wayIs'] | 'taken'>()
    const rest = new SpillList<Leftover>()
    yield* this.#clearWays(leftovers, ways, rest)

    const blocked = this.#blocked
    function* jobs(): Generator<FileToExtract> {
      for (const [name, entry] of blocked) {
        const wayIs = [name, ...foldersAbove(name)].map((path) => ways.get(path)).find(Boolean)
        yield { ...parseEntry(entry), wayIs: wayIs === 'taken' ? undefined : wayIs }
      }
    }
    this.#isSecondTry = true
    if (blocked.size > 0) yield* extract(() => batches(jobs(), BATCH_FILES))

    const settle = async (file: Leftover): Promise<ExtractResult | undefined> => {
      const origin = await leftovers.originOf(file)
      if (origin)
        return isAmong(this.#failed, origin)
          ? this.#kept(file, WHY_KEPT.needed)
          : this.#delete(file)
      if (file.path.split('/').some(isClutter)) return undefined
      const why = leftovers.wasEverInDrive(file) ? WHY_KEPT.edited : WHY_KEPT.stranger
      return this.#kept(file, file.kind === 'problem' ? file.reason : why)
    }
    for await (const result of concurrently(rest, settle, { limit: 32, signal: options.signal }))
      if (result) yield result
  }

  /** Removes the withdrawn files that are in a blocked one's way, and finds the outdated ones. Others go to `rest`. */
  async *#clearWays(
    leftovers: Leftovers,
    ways: SpillMap<FileToExtract['wayIs'] | 'taken'>,
    rest: SpillList<Leftover>
  ): AsyncGenerator<ExtractResult> {
    const neededFolders = new SpillMap<true>()
    for (const [name] of this.#blocked)
      for (const above of foldersAbove(name)) neededFolders.set(above, true)
    for (const file of leftovers.all) {
      const { path } = file
      const isEarlierContent = this.#blocked.has(path)
      const way =
        isEarlierContent || neededFolders.has(path)
          ? path
          : foldersAbove(path).find((above) => this.#blocked.has(above))
      const origin = way === undefined ? undefined : await leftovers.originOf(file)
      const mayGo = origin !== undefined && (await this.#canDoWithout(origin))
      if (isEarlierContent) ways.set(path, mayGo ? 'outdated' : 'taken')
      else {
        const result = mayGo ? await this.#delete(file) : undefined
        if (way !== undefined && ways.get(way) !== 'taken')
          ways.set(way, result?.status === 'removed' ? 'cleared' : 'taken')
        if (result) yield result
        else rest.push(file)
      }
    }
  }

  /** Content that is still to be extracted under another name may go first only if the store has it sound. */
  async #canDoWithout(origin: DriveFile): Promise<boolean> {
    if (isAmong(this.#failed, origin)) return false
    if (!isAmong(this.#waiting, origin)) return true
    const reading = { wait: false, prove: true, signal: this.options.signal }
    return drain(readVerified(this.drive, origin, reading)).then(
      () => true,
      (error: unknown) => !fileFailure(error)
    )
  }

  #kept({ path }: Leftover, reason: string): ExtractResult {
    return { path: this.choice.keyFor(path), status: 'kept', reason }
  }

  async #delete(file: Leftover): Promise<ExtractResult> {
    const path = this.choice.keyFor(file.path)
    try {
      if (!this.options.dryRun) await deleteIfUnchanged(this.folder, file)
      return { path, status: 'removed' }
    } catch (error) {
      return failedResult(path, fileFailure(error))
    }
  }
}

/** It removes the folders that this leaves empty too. */
async function deleteIfUnchanged(root: string, file: Leftover): Promise<void> {
  const top = resolve(root)
  const location = join(top, file.path)
  const stats = await onFile(location, lstat(location))
  const isAsProved =
    file.kind === 'file'
      ? stats.isFile() && isSameState(file, stats)
      : file.kind === 'symlink' && (await readlink(location).catch(noop)) === file.linkname
  if (!isAsProved || (await new LinksAbove().has(top, location))) throw changedError(file)
  await onFile(location, unlink(location))
  for (const above of foldersAbove(file.path))
    if (!(await rmdir(join(top, above)).then(() => true, noop))) break
}

/** The innermost first. */
function foldersAbove(name: string): string[] {
  const above = posix.dirname(name)
  return above === '.' || above === '/' ? [] : [above, ...foldersAbove(above)]
}

/** Two entries that share any of these have the same content, as far as their hashes tell. */
function marksOfContent({ blob, hashes }: DriveFile): string[] {
  return blob?.byteLength ? [`${blob.blockOffset}`, ...Object.entries(hashes).map(String)] : []
}

function isAmong(contents: SpillMap<true>, file: DriveFile): boolean {
  return marksOfContent(file).some((mark) => contents.has(mark))
}
