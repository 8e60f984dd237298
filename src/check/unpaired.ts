import { isCutToFit } from '../catalog/formats/checksums/powershell.js'
import { reasons, type CheckResult } from '../report/check-run.js'
import { collect, concurrently } from '../util/async.js'
import { sizeOfFile } from '../util/progress.js'
import type { Accounts } from './claims.js'
import { contentKey, type Holder } from './content/content-search.js'
import { findMoves } from './content/moves.js'
import { OnlyFile } from './content/only-file.js'
import { pathOf } from './names/listing.js'
import { detached, type Case } from './pairs.js'
import { evidence, expectedOf } from './results.js'
import type { Session } from './session.js'

/** Bounds the memory that waiting records can take, beyond one for each file. */
export const MOST_HELD = 50_000

const NAMELESS =
  'no file is left with this content, and without its whole name it may be damaged, not absent'

const lacksName = (path: string): boolean => path === '' || isCutToFit(path)

/** A record's result. There is none yet if it waits, and none at all if it is excused. */
export type Outcome = CheckResult | undefined

/** Records whose name leads to no file. Those that may have moved wait until all names are paired. */
export class Unpaired {
  readonly #session: Session
  readonly #accounts: Accounts
  readonly #held: Case[] = []
  /** Beyond `MOST_HELD`: for how many more records each content has files. */
  readonly #room = new Map<string, number>()
  readonly #only: OnlyFile | undefined

  constructor(session: Session, accounts: Accounts) {
    this.#session = session
    this.#accounts = accounts
    this.#only = OnlyFile.of(session)
  }

  /** Holds a record, unless it is sure to be missing. */
  take(next: Case, signal: AbortSignal): Outcome | Promise<Outcome> {
    if (next.isOutside) return this.lost(next)
    const mustWait = next.tools.guesses.isOpen(next.row) || this.#only?.mayBe(next)
    if (mustWait && this.#held.length < MOST_HELD) return void this.#held.push(detached(next))
    const reading = this.#prepare(next, signal)
    return reading ? reading.then(() => this.#holdIfFound(next)) : this.#holdIfFound(next)
  }

  /** The results of those that were held. */
  async *results(signal?: AbortSignal): AsyncGenerator<CheckResult> {
    const held = this.#held
    const prepare = (next: Case, stop: AbortSignal): unknown => this.#prepare(next, stop)
    await collect(concurrently(held, prepare, { sizeOf: ({ row }) => sizeOfFile(row), signal }))
    const suspects = new Set(await this.#aboutOnlyFile(signal))

    const moves = findMoves(
      held.filter((next) => !suspects.has(next)),
      this.#accounts
    )
    for (const next of held) {
      const outcome = suspects.has(next)
        ? await this.#only!.compare(next, signal)
        : this.#outcome(next, moves.get(next))
      if (outcome) yield outcome
    }
    if (suspects.size > 0) this.#accounts.add(this.#only!.item)
  }

  /** The records to compare with the only file. Once one has its very name, its namesakes are not. */
  async #aboutOnlyFile(signal?: AbortSignal): Promise<Case[]> {
    const only = this.#only
    if (!only) return []
    const isFree = this.#accounts.isFree(only.item)
    if (isFree) await only.tryOtherAlgorithms(this.#held, signal)
    return only.suspects(this.#held).filter(({ row }) => isFree || row.path === '')
  }

  #prepare({ row, tools }: Case, signal: AbortSignal): Promise<unknown> | undefined {
    const { ignoreMissing, source } = this.#session
    const mayRead = !ignoreMissing || source.isFile || lacksName(row.path)
    return mayRead ? tools.search.prepare(row, signal) : undefined
  }

  #holdIfFound(next: Case): Outcome {
    const { row, tools } = next
    if (!tools.search.firstHolder(row)) return this.lost(next)
    if (this.#held.length >= MOST_HELD) {
      const key = `${tools.number} ${contentKey(row)}`
      const room = this.#room.get(key) ?? [...tools.search.holders(row)].length
      if (room === 0) return this.#outcome(next)
      this.#room.set(key, room - 1)
    }
    return void this.#held.push(detached(next))
  }

  #outcome(next: Case, moved?: Holder): Outcome {
    const { path } = next.row
    const holder = moved ?? next.tools.search.firstHolder(next.row)
    if (!holder) return this.lost(next)
    const [foundAt, agreed] = [pathOf(holder.item), evidence(holder.algorithms)]
    if (!moved) return this.lost(next, foundAt)
    // A digest without a name says only that the content is somewhere.
    if (path === '') return { path: foundAt, status: 'match', ...agreed }
    return { path, status: 'moved', foundAt, ...agreed }
  }

  /** The outcome for a record whose file is not there. */
  lost({ row, obstacle, tools }: Case, copyAt?: string): Outcome {
    const { ignoreMissing, source } = this.#session
    const { path, unusable, remark } = row
    if (ignoreMissing) {
      // Only a file that is surely absent is excused.
      const doubt = lacksName(path) && !source.isFile ? NAMELESS : obstacle
      return doubt
        ? { path, status: 'unchecked', reason: doubt, expected: expectedOf(row) }
        : undefined
    }
    if (unusable)
      return { path, status: 'unchecked', reason: `no file has its name, and ${unusable}` }
    const expected = expectedOf(tools.guesses.label(row))
    if (!copyAt && !obstacle && !remark) return { path, status: 'missing', expected }
    return { path, status: 'missing', copyAt, reason: reasons(obstacle, remark), expected }
  }
}
