import { isStrong } from '../hash/algorithms.js'
import { union } from '../hash/hashes.js'
import { quickestStrongHash } from '../hash/quickest.js'
import { listedPath } from '../local/platform/listed-path.js'
import { Sources, type SourceInput } from '../source/open.js'
import type { Source, SourceFile } from '../source/source.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { addTo } from '../util/maps.js'
import type { TaskOptions } from '../util/progress.js'
import { cluster, type Hashed } from './cluster.js'
import { hashAll, type Job } from './hash-all.js'
import { groupBySamples, isSampled, withDefaults, type Sampling } from './samples.js'
import { SizeGroups } from './size-groups.js'

/** Options of `findDuplicates`. */
export interface DuplicateOptions extends Sampling, TaskOptions {
  /** Stop at the samples. Groups of local files are then not confirmed. */
  readonly quick?: boolean
  /** Include empty files. */
  readonly empty?: boolean
}

/** Files with the same content. */
export interface DuplicateGroup {
  /** Of each copy, in bytes. */
  readonly size: number
  /** One for each copy that takes space. With several sources, an entry is `store:/path`. */
  readonly paths: readonly string[]
  /** Whether a collision-resistant hash of the whole content agrees. */
  readonly confirmed: boolean
  /** The bytes of all copies but one. */
  readonly wasted: number
}

/** The result of `findDuplicates`. */
export interface Duplicates {
  /** The most wasteful first. */
  readonly groups: readonly DuplicateGroup[]
  /** The sum over all groups, in bytes. */
  readonly wasted: number
  /** How many files were compared. */
  readonly files: number
  /** Files that could not be compared. */
  readonly errors: readonly HashesError[]
}

/** Finds files with the same content across folders and drives. It changes nothing. */
export async function findDuplicates(
  inputs: SourceInput | readonly SourceInput[],
  options: DuplicateOptions = {}
): Promise<Duplicates> {
  const sampling = withDefaults(options)
  const sources = new Sources()
  try {
    const opened: Source[] = []
    // exFAT through FUSE gives each spelling its own inodes, and a file would be its own duplicate.
    for (const input of [inputs].flat())
      opened.push(await sources.open(typeof input === 'string' ? listedPath(input) : input))
    return await new Search(opened, options, sampling, await quickestStrongHash()).find()
  } finally {
    await sources.close()
  }
}

class Search {
  readonly #sizes: SizeGroups
  readonly #errors: HashesError[] = []
  readonly #onError = (error: unknown): void => {
    this.#errors.push(fileFailure(error))
  }
  /** By size. */
  readonly #hashed = new Map<number, Hashed[]>()
  /** The files whose samples agree. */
  #sameSamples: SourceFile[][] = []

  constructor(
    private readonly sources: readonly Source[],
    private readonly options: DuplicateOptions,
    private readonly sampling: Required<Sampling>,
    private readonly algorithm: string
  ) {
    this.#sizes = new SizeGroups(options.empty ?? false, this.#onError)
  }

  async find(): Promise<Duplicates> {
    const { quick } = this.options
    for await (const batch of hashAll(this.#jobs(), this.options, this.#onError))
      for (const hashed of batch) if (hashed) this.#addHashed(hashed)
    const groups = [
      ...(quick ? this.#sameSamples.map((files) => this.#group(files, false)) : []),
      ...[...this.#hashed.values()].flatMap(cluster).map((members) => {
        const files = members.map(({ file }) => file)
        const strong = Object.keys(members[0]!.hashes).filter(isStrong)
        const proven = strong.some((name) => members.every(({ hashes }) => name in hashes))
        return this.#group(files, proven && (!quick || files.some(isRecorded)))
      })
    ].sort((a, b) => b.wasted - a.wasted || b.size - a.size || (a.paths[0]! < b.paths[0]! ? -1 : 1))
    const wasted = groups.reduce((sum, group) => sum + group.wasted, 0)
    return { groups, wasted, files: this.#sizes.count, errors: this.#errors }
  }

  /** What has to be read whole. Among plain folders, small files come while the listing goes on. */
  async *#jobs(): AsyncGenerator<Job[]> {
    const { quick, signal } = this.options
    const names = [this.algorithm]
    const jobsFor = (files: SourceFile[]): Job[] => files.map((file) => ({ file, names }))
    const allFolders = this.sources.every(({ kind }) => kind === 'folder')
    const isHashedAtOnce = ({ size }: SourceFile): boolean =>
      allFolders && !isSampled(size!, this.sampling)
    for (const source of this.sources) {
      for await (const batch of source.files()) {
        signal?.throwIfAborted()
        yield jobsFor(this.#sizes.add(batch).filter(isHashedAtOnce))
      }
    }

    const sets = this.#sizes.groups.filter(([first]) => !isHashedAtOnce(first!))
    // A recorded hash can be compared only with a full hash, so those sizes are not sampled.
    const sampled = (files: SourceFile[]): boolean =>
      !files.some(isRecorded) && isSampled(files[0]!.size!, this.sampling)
    yield sets.filter((files) => !sampled(files)).flatMap((files) => this.#toMatchRecorded(files))
    this.#sameSamples = await groupBySamples(sets.filter(sampled).flat(), this.sampling, {
      algorithm: this.algorithm,
      signal,
      onError: this.#onError
    })
    if (!quick) yield jobsFor(this.#sameSamples.flat())
  }

  /** Files that have no recorded hash are hashed by whatever the others of their size record. */
  #toMatchRecorded(files: readonly SourceFile[]): Job[] {
    const recorded = files.filter(isRecorded)
    for (const file of recorded) this.#addHashed({ file, hashes: file.recorded })
    const names = union(recorded.flatMap((file) => Object.keys(file.recorded)))
    if (!names.some(isStrong)) names.push(this.algorithm)
    return files.filter((file) => !isRecorded(file)).map((file) => ({ file, names }))
  }

  #addHashed(hashed: Hashed): void {
    addTo(this.#hashed, hashed.file.size!, hashed)
  }

  #group(files: readonly SourceFile[], confirmed: boolean): DuplicateGroup {
    const size = files[0]!.size!
    const oneDrive = this.sources.length === 1 && this.sources[0]!.kind === 'drive'
    const paths = files.map((file) => (oneDrive ? `/${file.path}` : file.location)).sort()
    return { size, paths, confirmed, wasted: size * (files.length - 1) }
  }
}

function isRecorded({ recorded }: SourceFile): boolean {
  return Object.keys(recorded).length > 0
}
