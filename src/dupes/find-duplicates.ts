import { isStrong } from '../hash/algorithms.js'
import { quickestStrongHash } from '../hash/quickest.js'
import type { DiskOptions } from '../local/pipeline/disk.js'
import { listedPath } from '../local/platform/listed-path.js'
import { Sources, type SourceInput } from '../source/open.js'
import { digestAll, type Source, type SourceFile } from '../source/source.js'
import { drain } from '../util/async.js'
import type { HashesError } from '../util/errors.js'
import { eachBatch, inBatches, mapBatches } from '../util/many-files.js'
import { counting, sizeOfFile, type FileTask, type TaskOptions } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups } from '../util/spill/map.js'
import { forEachInTurns } from '../util/turns.js'
import { Clusters } from './cluster.js'
import { isSampled, samplesOf, withDefaults, type Sampling } from './samples.js'
import { SizeGroups, type Candidate } from './size-groups.js'

/** Options of `findDuplicates`. */
export interface DuplicateOptions extends Sampling, DiskOptions, TaskOptions {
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
      opened.push(
        await sources.open(typeof input === 'string' ? await listedPath(input) : input, {
          jobs: options.jobs
        })
      )
    return await new Search(opened, options, sampling, await quickestStrongHash()).find()
  } finally {
    await sources.close()
  }
}

interface Job extends Omit<Candidate, 'recorded'> {
  readonly path: string
  readonly names: readonly string[]
}

class Search {
  readonly #sizes: SizeGroups
  readonly #errors: HashesError[] = []
  readonly #clusters = new Clusters()
  readonly #toSample = new SpillList<number>()
  /** The files that are sampled, by their size and samples. */
  readonly #bySamples = new SpillGroups()
  /** The files to read whole, with the algorithms for each. */
  readonly #toHash = new SpillList<readonly [number: number, names: readonly string[]]>()

  constructor(
    private readonly sources: readonly Source[],
    private readonly options: DuplicateOptions,
    private readonly sampling: Required<Sampling>,
    private readonly algorithm: string
  ) {
    this.#sizes = new SizeGroups(options.empty ?? false, (error) => this.#errors.push(error))
  }

  async find(): Promise<Duplicates> {
    const { quick, signal } = this.options
    await this.#list()
    await forEachInTurns(this.#sizes.candidates(), (candidate) => this.#plan(candidate))
    const sample = (numbers: number[], stop: AbortSignal): Promise<void> =>
      this.#sample(numbers, stop)
    const sizeOf = (): number => this.sampling.slices * this.sampling.sliceSize
    await drain(eachBatch([this.#toSample], sample, { sizeOf, signal }))
    const groups: DuplicateGroup[] = []
    for (const numbers of this.#bySamples.shared()) {
      if (quick) groups.push(this.#group(numbers, () => false))
      else for (const number of numbers) this.#toHash.push([number, [this.algorithm]])
    }
    const jobs = (): Iterable<Job[]> => inBatches(this.#jobs(), sizeOfFile)
    await drain(mapBatches(jobs, (batch, task) => this.#hash(batch, task), this.options))
    for (const { members, strong } of await this.#clusters.find())
      groups.push(this.#group(members, (file) => strong.length > 0 && (!quick || isRecorded(file))))

    groups.sort(
      (a, b) => b.wasted - a.wasted || b.size - a.size || (a.paths[0]! < b.paths[0]! ? -1 : 1)
    )
    const wasted = groups.reduce((sum, group) => sum + group.wasted, 0)
    return { groups, wasted, files: this.#sizes.files.length, errors: this.#errors }
  }

  async #list(): Promise<void> {
    const count = counting(this.options, 'listing')
    for (const source of this.sources) {
      for await (const batch of source.files()) {
        this.options.signal?.throwIfAborted()
        for (const file of batch) this.#sizes.add(file)
        count(batch.length)
      }
    }
  }

  /** Takes a file by its recorded hashes, by samples, or by whatever the others of its size record. */
  #plan({ number, file, size, recorded }: Candidate): void {
    if (isRecorded(file)) this.#clusters.add(number, size, file.recorded)
    else if (recorded.some(isStrong)) this.#toHash.push([number, recorded])
    // A recorded hash can be compared only with a full hash, so those sizes are not sampled.
    else if (recorded.length === 0 && isSampled(size, this.sampling)) this.#toSample.push(number)
    else this.#toHash.push([number, [...recorded, this.algorithm]])
  }

  async #sample(numbers: readonly number[], signal: AbortSignal): Promise<void> {
    const files = numbers.map((number) => this.#sizes.files.at(number)!)
    const signatures = await samplesOf(files, this.sampling, this.algorithm, signal)
    for (const [at, signature] of signatures.entries()) {
      if (signature instanceof Error) this.#errors.push(signature)
      else this.#bySamples.add(`${files[at]!.size} ${signature}`, numbers[at]!)
    }
  }

  *#jobs(): Generator<Job> {
    for (const [number, names] of this.#toHash) {
      const file = this.#sizes.files.at(number)!
      yield { number, names, file, path: file.location, size: file.size! }
    }
  }

  async #hash(jobs: readonly Job[], task: FileTask): Promise<void> {
    for (const [at, found] of (await digestAll(jobs, task)).entries()) {
      if (found instanceof Error) this.#errors.push(found)
      else this.#clusters.add(jobs[at]!.number, jobs[at]!.size, found.hashes)
    }
  }

  #group(numbers: readonly number[], confirms: (file: SourceFile) => boolean): DuplicateGroup {
    const { files } = this.#sizes
    const size = files.at(numbers[0]!)!.size!
    const oneDrive = this.sources.length === 1 && this.sources[0]!.kind === 'drive'
    const nameOf = (file: SourceFile): string => (oneDrive ? `/${file.path}` : file.location)
    const paths = numbers.map((number) => nameOf(files.at(number)!)).sort()
    const confirmed = numbers.some((number) => confirms(files.at(number)!))
    return { size, paths, confirmed, wasted: size * (numbers.length - 1) }
  }
}

function isRecorded({ recorded }: SourceFile): boolean {
  return Object.keys(recorded).length > 0
}
