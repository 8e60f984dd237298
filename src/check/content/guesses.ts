import { candidatesFor } from '../../catalog/bare-digests.js'
import type { CatalogRecord } from '../../catalog/rows.js'
import { algorithmsOfLength } from '../../hash/algorithms.js'
import type { InventoryItem } from '../../source/inventory.js'
import { MiB } from '../../util/bytes.js'

/** md2 takes five minutes a GiB, too long to spend on the chance that a list is that old. */
const SLOW = { cost: 100, upTo: 8 * MiB }

/** The candidates that are worth computing for a file of this size. */
export function worthTrying(digest: string, size = 0): string[] {
  return algorithmsOfLength(digest.length / 2)
    .filter(({ cost }) => cost < SLOW.cost || size <= SLOW.upTo)
    .map(({ name }) => name)
}

/**
 * A record's unlabelled digests that match none of a file's hashes. Of several of one length, as in
 * `rhash --md5 --ed2k`, one that agrees is enough: the others may be by algorithms that we lack.
 */
export function unmatchedDigests(record: CatalogRecord, item: InventoryItem): string[] {
  return (record.unlabelled ?? []).filter(({ length }) => !agreeing(record, length, item))
}

function agreeing(record: CatalogRecord, length: number, item: InventoryItem): string | undefined {
  return record.unlabelled!.find((one) => one.length === length && algorithmGiving(one, item))
}

function algorithmGiving(digest: string, { hashes }: InventoryItem): string | undefined {
  for (const name in hashes)
    if (hashes[name] === digest && candidatesFor(digest).includes(name)) return name
  return undefined
}

/** What one catalog's unlabelled digests have turned out to be. A file that agrees is the proof. */
export class Guesses {
  /** Algorithms, by the length of their digests. */
  readonly #proven = new Map<number, string>()

  constructor(private readonly note: (note: string) => void) {}

  isUndecided({ unlabelled }: CatalogRecord): boolean {
    return unlabelled?.some(({ length }) => !this.#proven.has(length)) ?? false
  }

  /** The record under the algorithms that this file, or else an earlier one, shows it to use. */
  label(record: CatalogRecord, item?: InventoryItem): CatalogRecord {
    if (!record.unlabelled) return record
    let { hashes } = record
    for (const guess in record.hashes) {
      const given = record.hashes[guess]!
      const digest = (item && agreeing(record, given.length, item)) ?? given
      const shown = item && algorithmGiving(digest, item)
      if (shown) this.#prove(shown, guess, digest)
      const name = this.#proven.get(digest.length) ?? guess
      if (name === guess && digest === given) continue
      const others = Object.entries(hashes).filter(([other]) => other !== guess)
      hashes = { ...Object.fromEntries(others), [name]: digest }
    }
    return hashes === record.hashes ? record : { ...record, hashes }
  }

  #prove(name: string, guess: string, { length }: string): void {
    if (name !== guess && !this.#proven.has(length))
      this.note(`its digests have no label, and turned out to be ${name}`)
    this.#proven.set(length, name)
  }
}
