import { isStrong } from '../hash/algorithms.js'
import type { Digested } from '../hash/hashes.js'
import { quickestStrongHash } from '../hash/quickest.js'
import { Sources, type SourceInput } from '../source/open.js'
import { type Source, type SourceFile } from '../source/source.js'
import { addTo, concurrently, noop } from '../util/async.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import { inSteps } from '../util/steps.js'
import { cluster, type Hashed } from './cluster.js'
import { isSampled, signatureOf, withDefaults, type Sampling } from './samples.js'

export interface DuplicateOptions extends Sampling, TaskOptions {
  /** Stop at the samples. Groups of local files are then not confirmed. */
  readonly quick?: boolean
  /** Include empty files. */
  readonly empty?: boolean
}

export interface DuplicateGroup {
  readonly size: number
  /** One for each copy that takes space. With several sources, an entry is `store:/path`. */
  readonly paths: readonly string[]
  /** Whether a collision-resistant hash of the whole content agrees. */
  readonly confirmed: boolean
  readonly wasted: number
}

export interface Duplicates {
  /** The most wasteful first. */
  readonly groups: readonly DuplicateGroup[]
  readonly wasted: number
  /** How many files were compared. */
  readonly files: number
  /** Files that could not be compared. */
  readonly errors: readonly HashesError[]
}

interface Job {
  readonly file: SourceFile
  readonly size: number
  readonly names: readonly string[]
  /** Where its result goes: with those of the files that it is compared with. */
  readonly results: Hashed[]
}

/** Finds files with the same content across folders and drives. It changes nothing. */
export async function findDuplicates(
  inputs: SourceInput | readonly SourceInput[],
  options: DuplicateOptions = {}
): Promise<Duplicates> {
  const sources = new Sources()
  try {
    const search = new Search(options, await quickestStrongHash())
    for (const input of [inputs].flat()) await search.add(await sources.open(input))
    return await search.run()
  } finally {
    await sources.close()
  }
}

class Search {
  readonly #options: DuplicateOptions
  readonly #sampling: Required<Sampling>
  readonly #algorithm: string
  readonly #bySize = new Map<number, SourceFile[]>()
  readonly #identities = new Set<string>()
  readonly #errors: HashesError[] = []
  readonly #kinds: Source['kind'][] = []

  constructor(options: DuplicateOptions, algorithm: string) {
    this.#algorithm = algorithm
    this.#options = options
    this.#sampling = withDefaults(options)
  }

  async add(source: Source): Promise<void> {
    this.#kinds.push(source.kind)
    for await (const run of source.files()) {
      this.#options.signal?.throwIfAborted()
      for (const file of run) if (!file.isSymlink) this.#addFile(file)
    }
  }

  #addFile(file: SourceFile): void {
    const { size, problem, identity } = file
    if (problem?.code === 'UNSUPPORTED') return // Pipes and devices take no space.
    if (problem || size === undefined) return void this.#errors.push(problem ?? unknownSize(file))
    if (this.#identities.has(identity) || (size === 0 && !this.#options.empty)) return
    this.#identities.add(identity)
    addTo(this.#bySize, size, file)
  }

  async run(): Promise<Duplicates> {
    const { quick } = this.#options
    const sameSize = [...this.#bySize.values()].filter(({ length }) => length > 1)
    // A recorded hash can be compared only with a full hash, so those sizes are not sampled.
    const sampled = (files: SourceFile[]): boolean =>
      !files.some(isRecorded) && isSampled(files[0]!.size!, this.#sampling)
    const alike = await this.#sample(sameSize.filter(sampled).flat())
    const hashed = await this.#hash([
      ...sameSize.filter((files) => !sampled(files)),
      ...(quick ? [] : alike)
    ])

    const groups = [
      ...(quick ? alike.map((files) => this.#group(files, false)) : []),
      ...hashed.flatMap(cluster).map((members) => {
        const files = members.map(({ file }) => file)
        const strong = Object.keys(members[0]!.hashes).filter(isStrong)
        const proven = strong.some((name) => members.every(({ hashes }) => name in hashes))
        return this.#group(files, proven && (!quick || files.some(isRecorded)))
      })
    ].sort((a, b) => b.wasted - a.wasted || b.size - a.size || (a.paths[0]! < b.paths[0]! ? -1 : 1))
    const wasted = groups.reduce((sum, group) => sum + group.wasted, 0)
    return { groups, wasted, files: this.#identities.size, errors: this.#errors }
  }

  async #sample(files: readonly SourceFile[]): Promise<SourceFile[][]> {
    const bySignature = new Map<string, SourceFile[]>()
    const sign = async (
      file: SourceFile,
      signal: AbortSignal
    ): Promise<readonly [SourceFile, string | null]> => [
      file,
      await this.#attempt(signatureOf(file, this.#sampling, this.#algorithm, signal))
    ]
    for await (const [file, signature] of concurrently(files, sign, {
      limit: 64,
      signal: this.#options.signal
    })) {
      if (signature) addTo(bySignature, `${file.size}:${signature}`, file)
    }
    return [...bySignature.values()].filter(({ length }) => length > 1)
  }

  /** Hashes the files of each set that have no recorded hash, by whatever the others record. */
  async #hash(sets: readonly SourceFile[][]): Promise<Hashed[][]> {
    const jobs: Job[] = []
    const hashed = sets.map((files) => {
      const results = files.filter(isRecorded).map((file) => ({ file, hashes: file.recorded }))
      const names = this.#namesToCompare(results)
      for (const file of files)
        if (!isRecorded(file)) jobs.push({ file, size: file.size!, names, results })
      return results
    })
    const meter = new Meter(this.#options)
    for (const { size } of jobs) meter.expect(size)

    const hash = ({ file, size, names }: Job, signal: AbortSignal): Promise<Digested | null> => {
      const { onBytes, done } = meter.file(file.location, size)
      return this.#attempt(file.digest(names, { signal, onBytes }), done)
    }
    let next = 0
    const window = { sizeOf: sizeOfFile, signal: this.#options.signal }
    for await (const step of inSteps([jobs], hash, window)) {
      for (const found of step) {
        const { file, results } = jobs[next++]!
        if (found) results.push({ file, hashes: found.hashes })
      }
    }
    return hashed
  }

  #namesToCompare(recorded: readonly Hashed[]): string[] {
    const names = [...new Set(recorded.flatMap(({ hashes }) => Object.keys(hashes)))]
    return names.some(isStrong) ? names : [...names, this.#algorithm]
  }

  async #attempt<T>(work: Promise<T>, done = noop): Promise<T | null> {
    try {
      return await work
    } catch (error) {
      this.#errors.push(fileFailure(error))
      return null
    } finally {
      done()
    }
  }

  #group(files: readonly SourceFile[], confirmed: boolean): DuplicateGroup {
    const size = files[0]!.size!
    const oneDrive = this.#kinds.join() === 'drive'
    const paths = files.map((file) => (oneDrive ? `/${file.path}` : file.location)).sort()
    return { size, paths, confirmed, wasted: size * (files.length - 1) }
  }
}

function isRecorded({ recorded }: SourceFile): boolean {
  return Object.keys(recorded).length > 0
}

function unknownSize({ location }: SourceFile): HashesError {
  return new HashesError('BLOCK_NOT_AVAILABLE', 'has no hashes and its content is not here', {
    path: location
  })
}
