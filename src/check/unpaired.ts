import { isCutToFit } from '../catalog/formats/checksums/windows.js'
import { reasons, type CheckResult } from '../report/check-run.js'
import { concurrently, drain } from '../util/async.js'
import { sizeOfFile } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import type { Claims } from './claims.js'
import { contentKey, type Match } from './content/content-search.js'
import { Moves } from './content/moves.js'
import { OnlyFile } from './content/only-file.js'
import { pathOf } from './names/resolver.js'
import { detached, type Pair } from './pairs.js'
import { evidence, expectedOf } from './results.js'
import type { Session } from './session.js'

/** Bounds the memory that waiting records can take, beyond one for each file. */
export const MAX_DEFERRED = 50_000

const NAMELESS =
  'no file is left with this content, and without its whole name it may be damaged, not absent'

const lacksName = (path: string): boolean => path === '' || isCutToFit(path)

/** A record's result, unless it is deferred or `ignoreMissing` drops it. */
export type Outcome = CheckResult | undefined

/** Records whose name leads to no file. Those that may have moved wait until all names are paired. */
export class Unpaired {
  /** Beyond `MAX_DEFERRED`: for how many more records each content has files. */
  readonly #filesLeft = new SpillMap<number>()
  readonly #only: OnlyFile | undefined

  constructor(
    private readonly session: Session,
    private readonly claims: Claims,
    private readonly deferred: SpillList<Pair>
  ) {
    this.#only = OnlyFile.of(session)
  }

  /** Defers a record, unless it is sure to be missing. */
  add(pair: Pair, signal: AbortSignal): Outcome | Promise<Outcome> {
    if (pair.isOutside) return this.missing(pair)
    const mustWait = pair.tools.guesses.isUndecided(pair.row) || this.#only?.mayDescribe(pair)
    if (mustWait && this.deferred.length < MAX_DEFERRED) return this.#defer(pair)
    const reading = this.#prepare(pair, signal)
    return reading ? reading.then(() => this.#deferIfFound(pair)) : this.#deferIfFound(pair)
  }

  /** The results of those that were deferred. */
  async *results(signal?: AbortSignal): AsyncGenerator<CheckResult> {
    const prepare = (pair: Pair, stop: AbortSignal): unknown => this.#prepare(pair, stop)
    await drain(
      concurrently(this.deferred, prepare, { sizeOf: ({ row }) => sizeOfFile(row), signal })
    )
    // Few records wait for a single file, and those are told apart by identity.
    const pairs = this.#only ? [...this.deferred] : this.deferred
    const candidates = new Set(await this.#aboutOnlyFile(pairs, signal))

    const moves = new Moves(this.session.inventory, this.claims)
    await moves.find(pairs, (pair) => !candidates.has(pair))
    let index = 0
    for (const pair of pairs) {
      const moved = moves.at(index++)
      const outcome = candidates.has(pair)
        ? await this.#only!.compare(pair, signal)
        : this.#outcome(pair, moved)
      if (outcome) yield outcome
    }
    if (candidates.size > 0) this.claims.add(this.#only!.item)
  }

  /** The records to compare with the only file. If one has claimed it, only nameless ones are. */
  async #aboutOnlyFile(pairs: Iterable<Pair>, signal?: AbortSignal): Promise<Pair[]> {
    const only = this.#only
    if (!only) return []
    const isFree = this.claims.isUnclaimed(only.item)
    if (isFree) await only.tryOtherAlgorithms([...pairs], signal)
    return only.candidates([...pairs]).filter(({ row }) => isFree || row.path === '')
  }

  #prepare({ row, tools }: Pair, signal: AbortSignal): Promise<unknown> | undefined {
    const { ignoreMissing, source } = this.session
    const mayRead = !ignoreMissing || source.isFile || lacksName(row.path)
    return mayRead ? tools.search.prepare(row, signal) : undefined
  }

  #deferIfFound(pair: Pair): Outcome {
    const { row, tools } = pair
    if (!tools.search.firstMatch(row)) return this.missing(pair)
    if (this.deferred.length >= MAX_DEFERRED) {
      const key = `${tools.number} ${contentKey(row)}`
      const left = this.#filesLeft.get(key) ?? countOf(tools.search.matches(row))
      if (left === 0) return this.#outcome(pair)
      this.#filesLeft.set(key, left - 1)
    }
    return this.#defer(pair)
  }

  #defer(pair: Pair): undefined {
    this.deferred.push(detached(pair))
  }

  #outcome(pair: Pair, moved?: Match): Outcome {
    const { path } = pair.row
    const match = moved ?? pair.tools.search.firstMatch(pair.row)
    if (!match) return this.missing(pair)
    const foundAt = pathOf(match.item)
    const agreed = evidence(match.algorithms)
    if (!moved) return this.missing(pair, foundAt)
    // A digest without a name says only that the content is somewhere.
    if (path === '') return { path: foundAt, status: 'match', ...agreed }
    return { path, status: 'moved', foundAt, ...agreed }
  }

  /** The outcome for a record whose file is not there. */
  missing({ row, obstacle, tools }: Pair, copyAt?: string): Outcome {
    const { ignoreMissing, source } = this.session
    const { path, unusable, remark } = row
    if (ignoreMissing) {
      // Only a file that is surely absent is ignored.
      const doubt =
        lacksName(path) && !source.isFile ? NAMELESS : (obstacle ?? tools.paths.doubtAbout(row))
      if (!doubt) return undefined
      return { path, status: 'unchecked', reason: doubt, expected: expectedOf(row) }
    }
    if (unusable)
      return { path, status: 'unchecked', reason: `no file has its name, and ${unusable}` }
    const expected = expectedOf(tools.guesses.label(row))
    if (!copyAt && !obstacle && !remark) return { path, status: 'missing', expected }
    return { path, status: 'missing', copyAt, reason: reasons(obstacle, remark), expected }
  }
}

function countOf(items: Iterator<unknown>): number {
  let count = 0
  while (!items.next().done) count++
  return count
}
