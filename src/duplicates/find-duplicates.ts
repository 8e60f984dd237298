import { isStrong } from '../hash/algorithms.js'
import { difference, type Hashes } from '../hash/hashes.js'
import { Sources, type SourceInput } from '../source/open.js'
import { regularFiles, type Source, type SourceFile } from '../source/source.js'
import { addTo, concurrently } from '../util/async.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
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

/** Most processors have instructions for it, which makes it the fastest strong hash. */
const CONFIRMING = 'sha2-256'

interface Hashed {
  readonly file: SourceFile
  readonly hashes: Hashes
}

/** Finds files with the same content across folders and drives. It changes nothing. */
export async function findDuplicates(
  inputs: SourceInput | readonly SourceInput[],
  options: DuplicateOptions = {}
): Promise<Duplicates> {
  const sources = new Sources()
  try {
    const search = new Search(options)
    for (const input of [inputs].flat()) await search.add(await sources.open(input))
    return await search.run()
  } finally {
    await sources.close()
  }
}

class Search {
  readonly #options: DuplicateOptions
  readonly #sampling: Required<Sampling>
  readonly #bySize = new Map<number, SourceFile[]>()
  readonly #identities = new Set<string>()
  readonly #errors: HashesError[] = []
  readonly #kinds: Source['kind'][] = []

  constructor(options: DuplicateOptions) {
    this.#options = options
    this.#sampling = withDefaults(options)
  }

  async add(source: Source): Promise<void> {
    this.#kinds.push(source.kind)
    for await (const file of regularFiles(source)) {
      this.#options.signal?.throwIfAborted()
      const { size, problem, identity } = file
      if (problem?.code === 'UNSUPPORTED') continue // Pipes and devices take no space.
      if (problem || size === undefined) this.#errors.push(problem ?? unknownSize(file))
      else if (!this.#identities.has(identity) && (size > 0 || this.#options.empty)) {
        this.#identities.add(identity)
        addTo(this.#bySize, size, file)
      }
    }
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
      await this.#attempt(signatureOf(file, this.#sampling, signal))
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
    const results = sets.map((files): Hashed[] =>
      files.filter(isRecorded).map((file) => ({ file, hashes: file.recorded }))
    )
    const jobs = sets.flatMap((files, set) => {
      const recorded = [...new Set(files.flatMap((file) => Object.keys(file.recorded)))]
      const names = recorded.some(isStrong) ? recorded : [...recorded, CONFIRMING]
      return files
        .filter((file) => !isRecorded(file))
        .map((file) => ({ file, size: file.size, names, set }))
    })
    const meter = await Meter.over(this.#options, () => jobs, sizeOfFile)
    const hash = async (
      { file, names, set }: (typeof jobs)[number],
      signal: AbortSignal
    ): Promise<[number, Hashed?]> => {
      const { onBytes, done } = meter.file(file.location, file.size)
      const found = await this.#attempt(file.digest(names, { signal, onBytes })).finally(done)
      return found ? [set, { file, hashes: found.hashes }] : [set]
    }
    for await (const [set, hashed] of concurrently(jobs, hash, {
      sizeOf: sizeOfFile,
      signal: this.#options.signal
    })) {
      if (hashed) results[set]!.push(hashed)
    }
    return results
  }

  async #attempt<T>(work: Promise<T>): Promise<T | null> {
    try {
      return await work
    } catch (error) {
      this.#errors.push(fileFailure(error))
      return null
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

/** Groups files of one size that share a digest and disagree on none. */
function cluster(files: readonly Hashed[]): Hashed[][] {
  const byDigest = new Map<string, { hashes: Hashes; members: Hashed[] }[]>()
  const groups: Hashed[][] = []
  // Files with the most hashes go first, so that they link files which share no algorithm.
  for (const member of files.toSorted(
    (a, b) => Object.keys(b.hashes).length - Object.keys(a.hashes).length
  )) {
    const keys = Object.entries(member.hashes).map(([name, digest]) => `${name}:${digest}`)
    let group = keys
      .flatMap((key) => byDigest.get(key) ?? [])
      .find((candidate) => !difference(candidate, member))
    if (!group) groups.push((group = { hashes: {}, members: [] }).members)
    group.members.push(member)
    group.hashes = { ...group.hashes, ...member.hashes }
    for (const key of keys) if (!byDigest.get(key)?.includes(group)) addTo(byDigest, key, group)
  }
  return groups.filter(({ length }) => length > 1)
}
