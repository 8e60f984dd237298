import type { CatalogRecord } from '../catalog/rows.js'
import { isChecksum } from '../hash/algorithms.js'
import { describeDifference, difference, pick, type Fingerprint } from '../hash/hashes.js'
import { agreement, type InventoryItem, type Inventory } from '../source/inventory.js'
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
  atPath(written: CatalogRecord, item: InventoryItem, turn: Turn): Verdict | Promise<Verdict> {
    const record = this.#settle(written, item)
    if (difference({ size: record.size, hashes: {} }, item)) return this.#compare(record, item)
    const lacking = this.#inventory.lacking(item, Object.keys(record.hashes))
    if (record.alternatives || (written.alternatives && lacking.length > 0)) {
      return this.#tryCandidates(written, item, turn)
    }
    if (lacking.length === 0) return this.#compare(record, item)
    return this.#inventory.learn(item, lacking, turn.signal).then(() => this.#compare(record, item))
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
  *holders(written: CatalogRecord): Generator<readonly [InventoryItem, string[]]> {
    const [guessed] = written.alternatives ? Object.values(written.hashes) : []
    for (const name of candidatesOf(written)) {
      const items = this.#inventory.withDigest(name, guessed ?? written.hashes[name]!)
      for (let index = items.length - 1; index >= 0; index--) {
        const item = items[index]!
        const algorithms = agreement(this.#settle(written, item), item)
        // A checksum without a size would match an unrelated file in any large collection.
        const enough =
          written.size === undefined ? !algorithms.every(isChecksum) : algorithms.length > 0
        if (enough) yield [item, algorithms]
      }
    }
  }

  /** The record under its real algorithm, where a file's hashes or an earlier record show it. */
  #settle(record: CatalogRecord, item?: InventoryItem): CatalogRecord {
    if (!record.alternatives) return record
    const [[guess, digest]] = Object.entries(record.hashes) as [[string, string]]
    const shown = candidatesOf(record).find((name) => item?.hashes[name] === digest)
    if (shown) this.#proven.set(guess, shown)
    const name = this.#proven.get(guess)
    return name ? { ...record, hashes: { [name]: digest }, alternatives: undefined } : record
  }

  /** A file is damaged only if no algorithm of that length gives the digest. */
  async #tryCandidates(written: CatalogRecord, item: InventoryItem, turn: Turn): Promise<Verdict> {
    const candidates = candidatesOf(written)
    let record = this.#settle(written, item)
    // Another record may well settle it, with no need to read this file.
    const recorded = candidates.some((name) => name in item.hashes)
    if (record.alternatives && recorded && !turn.final) return LATER
    for (const names of [Object.keys(record.hashes), candidates]) {
      await this.#inventory.learn(item, names, turn.signal)
      record = this.#settle(written, item)
      if (agreement(record, item).length > 0) break
    }
    const result = this.#compare(record, item)
    if (!record.alternatives) return result
    if (result.status !== 'mismatch' || item.failure?.code === 'HASH_MISMATCH') return result
    if (!item.failure)
      return { ...result, reason: `${result.reason}; no other algorithm of that length agrees` }
    const reason = 'the catalog does not say which algorithm it uses; name it with --hash'
    return { ...result, status: 'unchecked', reason }
  }

  #compare(record: CatalogRecord, item: InventoryItem): CheckResult {
    const { path } = record
    const { failure, file } = item
    const names = Object.keys(record.hashes)
    const foundAt = file.path === path ? undefined : file.path
    const algorithms = agreement(record, item)
    if (algorithms.length > 0) return { path, status: 'match', foundAt, ...evidence(algorithms) }

    const actual = { size: item.size, hashes: pick(item.hashes, names) }
    const details = { foundAt, expected: expectedOf(record), actual }
    const found = difference(record, item)
    if (failure?.code === 'HASH_MISMATCH') {
      const reason = `its content is not what the drive records: ${failure.reason}`
      const hashes =
        failure.algorithm === 'size' ? {} : { [failure.algorithm!]: String(failure.actual) }
      return {
        path,
        status: 'mismatch',
        reason,
        ...details,
        actual: { size: item.size, hashes }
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
    let best: readonly [InventoryItem, string[]] | undefined
    for (const holder of this.holders(record)) {
      // Which of several copies is the moved one shows only when the others have been claimed.
      if (best && best[0] !== holder[0] && !final) return LATER
      if (!best || best[0].claimed) best = holder
      if (final && !best[0].claimed) break
    }
    if (!best) return { path, status: 'missing', expected: expectedOf(record) }

    const [item, algorithms] = best
    item.claimed = true
    const foundAt = item.file.path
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
