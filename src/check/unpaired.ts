import { agreement, type InventoryItem } from '../source/inventory.js'
import { collect, concurrently } from '../util/async.js'
import { sizeOfFile } from '../util/progress.js'
import type { Accounts } from './accounts.js'
import { detached, type Case } from './cases.js'
import { contentKey, type Holder } from './content-search.js'
import { isNamesake } from './download.js'
import { pathOf } from './listing.js'
import { findMoves } from './moves.js'
import { evidence, expectedOf, reasons, type CheckResult } from './results.js'
import type { Session } from './session.js'

/** Bounds the memory that waiting records can take, beyond one for each file. */
export const MOST_HELD = 50_000

/** A record's result. There is none yet if it waits, and none at all if it is excused. */
export type Outcome = CheckResult | undefined

/** Records whose name leads to no file. Those that may have moved wait until all names are paired. */
export class Unpaired {
  readonly #session: Session
  readonly #accounts: Accounts
  readonly #held: Case[] = []
  /** Beyond `MOST_HELD`: for how many more records each content has files. */
  readonly #room = new Map<string, number>()
  readonly #only: InventoryItem | undefined

  constructor(session: Session, accounts: Accounts) {
    this.#session = session
    this.#accounts = accounts
    this.#only = session.files.length === 1 ? session.files[0] : undefined
  }

  /** Holds a record, unless it is sure to be missing. */
  take(next: Case, signal: AbortSignal): Outcome | Promise<Outcome> {
    const mustWait = next.tools.guesses.isOpen(next.row) || this.#mayBeOnlyFile(next)
    if (mustWait && this.#held.length < MOST_HELD) return void this.#held.push(detached(next))
    const reading = this.#prepare(next, signal)
    return reading ? reading.then(() => this.#holdIfFound(next)) : this.#holdIfFound(next)
  }

  /** The results of those that were held. */
  async *results(signal?: AbortSignal): AsyncGenerator<CheckResult> {
    const held = this.#held
    const prepare = (next: Case, stop: AbortSignal): unknown => this.#prepare(next, stop)
    await collect(concurrently(held, prepare, { sizeOf: ({ row }) => sizeOfFile(row), signal }))
    await this.#tryOtherAlgorithms(signal)

    const moves = findMoves(held, this.#accounts)
    const suspects = new Set(this.#aboutOnlyFile(held.filter((next) => !moves.has(next))))
    for (const next of held) {
      const outcome = suspects.has(next)
        ? await this.#compareWithOnlyFile(next, signal)
        : this.#outcome(next, moves.get(next))
      if (outcome) yield outcome
    }
  }

  #prepare({ row, tools }: Case, signal: AbortSignal): Promise<unknown> | undefined {
    const { ignoreMissing, source } = this.#session
    const mayRead = !ignoreMissing || source.isFile || row.path === ''
    return mayRead ? tools.search.prepare(row, signal) : undefined
  }

  #holdIfFound(next: Case): Outcome {
    const { row, tools } = next
    if (!tools.search.firstHolder(row)) return this.#lost(next)
    if (this.#held.length >= MOST_HELD) {
      const key = contentKey(row)
      const room = this.#room.get(key) ?? [...tools.search.holders(row)].length
      if (room === 0) return this.#outcome(next)
      this.#room.set(key, room - 1)
    }
    return void this.#held.push(detached(next))
  }

  #outcome(next: Case, moved?: Holder): Outcome {
    const { path } = next.row
    const holder = moved ?? next.tools.search.firstHolder(next.row)
    if (!holder) return this.#lost(next)
    const [foundAt, agreed] = [pathOf(holder.item), evidence(holder.algorithms)]
    // A digest without a name says only that the content is somewhere.
    if (path === '') return { path: foundAt, status: 'match', ...agreed }
    return moved ? { path, status: 'moved', foundAt, ...agreed } : this.#lost(next, foundAt)
  }

  #lost({ row, obstacle, tools }: Case, copyAt?: string): Outcome {
    const { ignoreMissing, source } = this.#session
    const { path, unusable, remark } = row
    if (ignoreMissing) {
      // Only a file that is surely absent is excused.
      const doubt = path === '' && !source.isFile ? NAMELESS : obstacle
      return doubt
        ? { path, status: 'unchecked', reason: doubt, expected: expectedOf(row) }
        : undefined
    }
    if (unusable)
      return { path, status: 'unchecked', reason: `no file has its name, and ${unusable}` }
    const expected = expectedOf(tools.guesses.label(row))
    const result: CheckResult = { path, status: 'missing', expected }
    const reason = (obstacle ?? remark) && reasons(obstacle, remark)
    return { ...result, ...(copyAt && { copyAt }), ...(reason && { reason }) }
  }

  #mayBeOnlyFile({ row }: Case): boolean {
    if (!this.#only) return false
    return (
      row.path === '' || (this.#session.source.isFile! && isNamesake(row, this.#only.file.path))
    )
  }

  /** Where no record has a file's name, nothing has settled the algorithm of unlabelled digests. */
  async #tryOtherAlgorithms(signal?: AbortSignal): Promise<void> {
    const only = this.#only
    if (!only || !this.#accounts.isFree(only)) return
    const cases = this.#held.filter(({ row }) => this.#session.source.isFile || row.path === '')
    if (cases.some(({ row, tools }) => tools.search.holder(row, only))) return
    for (const { row, tools } of cases) {
      if (tools.guesses.isOpen(row)) await tools.judge.tryCandidates(row, only, signal)
    }
  }

  /**
   * Those of `cases` that describe the only file, and so show it to be damaged: one with its
   * name if no other accounts for it, and one without a name unless a like one agrees with it.
   */
  #aboutOnlyFile(cases: readonly Case[]): Case[] {
    const only = this.#only
    const kindOf = ({ row }: Case): string => Object.keys(row.hashes).join()
    const agrees = ({ row, tools }: Case): boolean =>
      agreement(tools.guesses.label(row, only), only!).length > 0
    if (!only) return []
    const agreeing = new Set(this.#held.filter(agrees).map(kindOf))
    const isDamning = (next: Case): boolean => agrees(next) || !agreeing.has(kindOf(next))
    return cases.filter(
      (next) =>
        this.#mayBeOnlyFile(next) &&
        isDamning(next) &&
        (next.row.path === '' || this.#accounts.isFree(only))
    )
  }

  async #compareWithOnlyFile({ row, tools }: Case, signal?: AbortSignal): Promise<CheckResult> {
    const only = this.#only!
    this.#accounts.add(only)
    return tools.judge.compare({ ...row, path: row.path || pathOf(only) }, only, signal)
  }
}

const NAMELESS = 'no file has this content, and without a name it may be damaged as well as absent'
