import { union } from '../hash/hashes.js'
import type { Identity } from '../local/pipeline/walk.js'
import { fileCodec, NO_HASHES, type SourceFile } from '../source/source.js'
import { HashesError } from '../util/errors.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'

/** A file that has the size of another. */
export interface Candidate {
  readonly number: number
  readonly file: SourceFile
  readonly size: number
  /** The algorithms that any file of this size records. */
  readonly recorded: readonly string[]
}

/** Files by size. Of those that share their storage, only the first is kept. */
export class SizeGroups {
  readonly files = new SpillList(fileCodec())
  readonly #bySize = new SpillMap<
    readonly [isShared: boolean, recorded: readonly string[]],
    number
  >()
  readonly #identities = new SpillMap<true, Identity>()

  constructor(
    private readonly keepsEmpty: boolean,
    private readonly onError: (error: HashesError) => void
  ) {}

  add(file: SourceFile): void {
    if (!this.#isComparable(file)) return
    this.files.push(file)
    const group = this.#bySize.get(file.size!)
    if (group?.[0] && file.recorded === NO_HASHES) return
    const recorded = union(group?.[1] ?? [], Object.keys(file.recorded))
    this.#bySize.set(file.size!, [group !== undefined, recorded])
  }

  /** In the order of the listing, which suits a disk. */
  *candidates(): Generator<Candidate> {
    for (let number = 0; number < this.files.length; number++) {
      const file = this.files.at(number)!
      const [isShared, recorded] = this.#bySize.get(file.size!)!
      if (isShared) yield { number, file, size: file.size!, recorded }
    }
  }

  #isComparable(file: SourceFile): boolean {
    if (file.isSymlink) return false
    const { size, problem } = file
    if (problem?.code === 'UNSUPPORTED') return false // Pipes and devices take no space.
    if (problem || size === undefined) {
      this.onError(problem ?? unknownSize(file))
      return false
    }
    const { identity } = file
    if ((size === 0 && !this.keepsEmpty) || this.#identities.has(identity)) return false
    this.#identities.set(identity, true)
    return true
  }
}

function unknownSize({ location }: SourceFile): HashesError {
  const reason = 'has no hashes and its content is not here'
  return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: location })
}
