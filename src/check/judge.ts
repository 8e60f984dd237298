import type { CatalogRecord } from '../catalog/rows.js'
import { isChecksum } from '../hash/algorithms.js'
import { describeDifference, difference, pick, type Fingerprint } from '../hash/hashes.js'
import { agreement, type Holding, type Inventory } from '../source/inventory.js'
import type { CheckResult } from './results.js'

/** Asks for the record to be judged again, once the rest of the catalog has had its turn. */
export const LATER = Symbol('later')

export type Verdict = CheckResult | typeof LATER

export interface Turn {
  readonly signal: AbortSignal
  /** Whether there will be no `LATER`. */
  readonly final: boolean
}

const expectedOf = ({ size, hashes }: CatalogRecord): Fingerprint => ({ size, hashes })
const candidatesOf = ({ hashes, alternatives = [] }: CatalogRecord): string[] => [
  ...Object.keys(hashes),
  ...alternatives
]

/** Judges one catalog's records against a source. It answers at once unless it must read a file. */
export class Judge {
  /** Algorithms that records needed and a drive without its content did not have. */
  readonly lacking = new Set<string>()
  readonly #inventory: Inventory
  readonly #readsUnlisted: boolean
  /** What a guessed algorithm has turned out to be in this catalog. */
  readonly #proven = new Map<string, string>()

  constructor(inventory: Inventory, { readsUnlisted }: { readsUnlisted: boolean }) {
    this.#inventory = inventory
    this.#readsUnlisted = readsUnlisted
  }

  /** The verdict on a record whose path the source has. */
  atPath(written: CatalogRecord, holding: Holding, turn: Turn): Verdict | Promise<Verdict> {
    const record = this.#settle(written, holding)
    if (difference({ size: record.size, hashes: {} }, holding))
      return this.#compare(record, holding)
    const lacking = this.#inventory.lacking(holding, Object.keys(record.hashes))
    if (record.alternatives || (written.alternatives && lacking.length > 0)) {
      return this.#tryCandidates(written, holding, turn)
    }
    if (lacking.length === 0) return this.#compare(record, holding)
    return this.#inventory
      .learn(holding, lacking, turn.signal)
      .then(() => this.#compare(record, holding))
  }

  /** The verdict on a record whose path the source does not have. */
  elsewhere(written: CatalogRecord, turn: Turn): Verdict | Promise<Verdict> {
    const record = this.#settle(written)
    if (record.alternatives && !turn.final) return LATER
    const reading =
      this.#readsUnlisted && isSearchable(record) && this.#inventory.prepareFor(record, turn.signal)
    return reading ? reading.then(() => this.#search(record, turn)) : this.#search(record, turn)
  }

  /** The files known to hold a record's content, with the algorithms that say so. */
  *holders(written: CatalogRecord): Generator<readonly [Holding, string[]]> {
    const [guessed] = written.alternatives ? Object.values(written.hashes) : []
    for (const name of candidatesOf(written)) {
      const holdings = this.#inventory.withDigest(name, guessed ?? written.hashes[name]!)
      for (let index = holdings.length - 1; index >= 0; index--) {
        const holding = holdings[index]!
        const algorithms = agreement(this.#settle(written, holding), holding)
        // A checksum without a size would find a stranger in any large collection.
        const enough =
          written.size === undefined ? !algorithms.every(isChecksum) : algorithms.length > 0
        if (enough) yield [holding, algorithms]
      }
    }
  }

  /** The record under its real algorithm, where a file's hashes or an earlier record show it. */
  #settle(record: CatalogRecord, holding?: Holding): CatalogRecord {
    if (!record.alternatives) return record
    const [[guess, digest]] = Object.entries(record.hashes) as [[string, string]]
    const shown = candidatesOf(record).find((name) => holding?.hashes[name] === digest)
    if (shown) this.#proven.set(guess, shown)
    const name = this.#proven.get(guess)
    return name ? { ...record, hashes: { [name]: digest }, alternatives: undefined } : record
  }

  /** A file is damaged only if no algorithm of that length gives the digest. */
  async #tryCandidates(written: CatalogRecord, holding: Holding, turn: Turn): Promise<Verdict> {
    const candidates = candidatesOf(written)
    let record = this.#settle(written, holding)
    // Another record may well settle it, with no need to read this file.
    const recorded = candidates.some((name) => name in holding.hashes)
    if (record.alternatives && recorded && !turn.final) return LATER
    for (const names of [Object.keys(record.hashes), candidates]) {
      await this.#inventory.learn(holding, names, turn.signal)
      record = this.#settle(written, holding)
      if (agreement(record, holding).length > 0) break
    }
    const result = this.#compare(record, holding)
    if (!record.alternatives) return result
    if (result.status !== 'mismatch' || holding.failure?.code === 'HASH_MISMATCH') return result
    if (!holding.failure)
      return { ...result, reason: `${result.reason}; no other algorithm of that length agrees` }
    const reason = 'the catalog does not say which algorithm it uses; name it with --hash'
    return { ...result, status: 'unchecked', reason }
  }

  #compare(record: CatalogRecord, holding: Holding): CheckResult {
    const { path } = record
    const { failure, file } = holding
    const names = Object.keys(record.hashes)
    const foundAt = file.path === path ? undefined : file.path
    const algorithms = agreement(record, holding)
    if (algorithms.length > 0) return { path, status: 'match', foundAt, ...evidence(algorithms) }

    const actual = { size: holding.size, hashes: pick(holding.hashes, names) }
    const details = { foundAt, expected: expectedOf(record), actual }
    const found = difference(record, holding)
    if (failure?.code === 'HASH_MISMATCH') {
      const reason = `its content is not what the drive records: ${failure.reason}`
      const hashes =
        failure.algorithm === 'size' ? {} : { [failure.algorithm!]: String(failure.actual) }
      return {
        path,
        status: 'mismatch',
        reason,
        ...details,
        actual: { size: holding.size, hashes }
      }
    }
    if (found) return { path, status: 'mismatch', reason: describeDifference(found), ...details }

    let reason = failure?.reason ?? 'the catalog gives no digest for it that we can compute'
    if (
      failure?.code === 'BLOCK_NOT_AVAILABLE' &&
      names.length > 0 &&
      !names.some((name) => name in file.recorded)
    ) {
      for (const name of names) this.lacking.add(name)
      reason = `no ${names.join(' or ')} is recorded and the content is not here; the drive's writer can run backfill --hash ${names.join()}`
    }
    return { path, status: 'unchecked', reason, ...details }
  }

  #search(record: CatalogRecord, { final }: Turn): Verdict {
    const { path } = record
    let best: readonly [Holding, string[]] | undefined
    for (const holder of this.holders(record)) {
      // Which of several copies is the moved one shows only when the others have been claimed.
      if (best && best[0] !== holder[0] && !final) return LATER
      if (!best || best[0].claimed) best = holder
      if (final && !best[0].claimed) break
    }
    if (!best) return { path, status: 'missing', expected: expectedOf(record) }

    const [holding, algorithms] = best
    holding.claimed = true
    const foundAt = holding.file.path
    if (path === '') return { path: foundAt, status: 'match', ...evidence(algorithms) }
    return { path, status: 'moved', foundAt, ...evidence(algorithms) }
  }
}

/** Whether a record says enough to find its file by content. */
export function isSearchable({ hashes, size }: Fingerprint): boolean {
  const names = Object.keys(hashes)
  return size === undefined ? !names.every(isChecksum) : names.length > 0
}

export function evidence(algorithms: string[]): Pick<CheckResult, 'algorithms' | 'weak'> {
  return algorithms.every(isChecksum) ? { algorithms, weak: true } : { algorithms }
}
