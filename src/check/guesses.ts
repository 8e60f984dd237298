import type { CatalogRecord } from '../catalog/rows.js'
import { algorithmsOfLength } from '../hash/algorithms.js'
import type { InventoryItem } from '../source/inventory.js'
import { MiB } from '../util/async.js'

/** md2 takes five minutes a GiB, too long to spend on the chance that a list is that old. */
const SLOW = { cost: 100, upTo: 8 * MiB }

const namesByLength = new Map<number, string[]>()

/** The algorithms that a digest could come from, the likeliest first. */
export function candidatesFor({ length }: string): readonly string[] {
  if (!namesByLength.has(length))
    namesByLength.set(
      length,
      algorithmsOfLength(length / 2).map(({ name }) => name)
    )
  return namesByLength.get(length)!
}

/** Those of them that are worth computing for a file of this size. */
export function worthTrying(digest: string, size = 0): string[] {
  return algorithmsOfLength(digest.length / 2)
    .filter(({ cost }) => cost < SLOW.cost || size <= SLOW.upTo)
    .map(({ name }) => name)
}

/** The unlabelled digests of a record that none of a file's hashes equals. */
export function unexplained({ unlabelled = [] }: CatalogRecord, item: InventoryItem): string[] {
  return unlabelled.filter((digest) => !algorithmGiving(digest, item))
}

function algorithmGiving(digest: string, { hashes }: InventoryItem): string | undefined {
  return candidatesFor(digest).find((name) => hashes[name] === digest)
}

/** What one catalog's unlabelled digests have turned out to be. A file that agrees is the proof. */
export class Guesses {
  /** Algorithms, by the length of their digests. */
  readonly #proven = new Map<number, string>()
  readonly #note: (note: string) => void

  constructor(note: (note: string) => void) {
    this.#note = note
  }

  isOpen({ unlabelled }: CatalogRecord): boolean {
    return unlabelled?.some(({ length }) => !this.#proven.has(length)) ?? false
  }

  /** The record under the algorithms that this file, or else an earlier one, shows it to use. */
  label(record: CatalogRecord, item?: InventoryItem): CatalogRecord {
    if (!record.unlabelled) return record
    let { hashes } = record
    for (const guess in record.hashes) {
      const digest = record.hashes[guess]!
      const shown = item && algorithmGiving(digest, item)
      if (shown) this.#prove(shown, guess, digest)
      const name = this.#proven.get(digest.length) ?? guess
      if (name === guess) continue
      const others = Object.entries(hashes).filter(([other]) => other !== guess)
      hashes = { ...Object.fromEntries(others), [name]: digest }
    }
    return hashes === record.hashes ? record : { ...record, hashes }
  }

  #prove(name: string, guess: string, { length }: string): void {
    if (name !== guess && !this.#proven.has(length))
      this.#note(`its digests have no label, and turned out to be ${name}`)
    this.#proven.set(length, name)
  }
}
