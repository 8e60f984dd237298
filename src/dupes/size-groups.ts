import type { SourceFile } from '../source/source.js'
import { HashesError } from '../util/errors.js'
import { addTo } from '../util/maps.js'

/** Files by size. Of those that share their storage, only the first is kept. */
export class SizeGroups {
  readonly #bySize = new Map<number, SourceFile[]>()
  readonly #identities = new Set<SourceFile['identity']>()

  constructor(
    private readonly keepsEmpty: boolean,
    private readonly onError: (error: HashesError) => void
  ) {}

  get count(): number {
    return this.#identities.size
  }

  /** The sets of several files with one size. */
  get groups(): SourceFile[][] {
    return [...this.#bySize.values()].filter(({ length }) => length > 1)
  }

  /** Gives the files that now turn out to share their size with another. */
  add(batch: readonly SourceFile[]): SourceFile[] {
    const shared: SourceFile[] = []
    for (const file of batch) {
      if (!this.#isComparable(file)) continue
      addTo(this.#bySize, file.size!, file)
      const group = this.#bySize.get(file.size!)!
      if (group.length === 2) shared.push(...group)
      if (group.length > 2) shared.push(file)
    }
    return shared
  }

  #isComparable(file: SourceFile): boolean {
    if (file.isSymlink) return false
    const { size, problem } = file
    if (problem?.code === 'UNSUPPORTED') return false // Pipes and devices take no space.
    if (problem || size === undefined) {
      this.onError(problem ?? unknownSize(file))
      return false
    }
    if ((size === 0 && !this.keepsEmpty) || this.#identities.has(file.identity)) return false
    this.#identities.add(file.identity)
    return true
  }
}

function unknownSize({ location }: SourceFile): HashesError {
  const reason = 'has no hashes and its content is not here'
  return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: location })
}
