import type { CatalogRecord, CatalogRow } from '../catalog/rows.js'
import type { InventoryItem } from '../source/inventory.js'
import { spellingOf, type Pairing } from './names/path-index.js'
import type { Session } from './session.js'

/** A set of a source's files, in a small part of the memory that a Set would take. */
class ItemSet {
  readonly #flags: Uint8Array

  constructor(size: number) {
    this.#flags = new Uint8Array(size)
  }

  add({ number }: InventoryItem): void {
    this.#flags[number] = 1
  }

  has({ number }: InventoryItem): boolean {
    return this.#flags[number] === 1
  }
}

/** How the records of one catalog, with one set of algorithms, have named their files. */
interface Namings {
  /** Every file that one of them has been paired with. */
  readonly paired: ItemSet
  /** The files that were named exactly, and through no symlink. */
  readonly exact: ItemSet
  /** The other spellings, by the way that they took to a file. */
  readonly spellings: Map<string, string>
}

function wayOf({ item, links = [] }: Pairing): string {
  return [...links, item!].map(({ number }) => number).join()
}

/** Which files the records have accounted for, so that none stands in for a second one. */
export class Accounts {
  readonly #size: number
  readonly #accounted: ItemSet
  /** By the records' catalog and algorithms. */
  readonly #namings = new Map<string, Namings>()

  constructor({ inventory, aside }: Session) {
    this.#size = inventory.items.length
    this.#accounted = new ItemSet(this.#size)
    for (const item of aside) this.add(item)
  }

  isFree(item: InventoryItem): boolean {
    return !this.#accounted.has(item)
  }

  add(item: InventoryItem): void {
    this.#accounted.add(item)
  }

  /** A row that is not compared accounts for a symlink, but not for its target. */
  addMention({ item, links = [] }: Pairing<CatalogRow>): void {
    if (item) this.add(links[0] ?? item)
  }

  addPairing(pairing: Pairing, catalog: number): void {
    const { row, item, links = [], isLoose } = pairing
    for (const passed of [...links, item!]) this.add(passed)
    const { paired, exact, spellings } = this.#namingsOf(row, catalog)
    paired.add(item!)
    if (isLoose || links.length > 0) spellings.set(wayOf(pairing), spellingOf(row))
    else exact.add(item!)
  }

  /** A record has found its file by content. */
  addMove(row: CatalogRecord, item: InventoryItem, catalog: number): void {
    this.add(item)
    this.#namingsOf(row, catalog).paired.add(item)
  }

  /** Whether a record of `catalog` with the same algorithms as `row` has the file already. */
  isPaired(row: CatalogRecord, item: InventoryItem, catalog: number): boolean {
    return this.#namingsOf(row, catalog).paired.has(item)
  }

  /**
   * Whether a like record of `catalog`, or without one any record at all, has the file under another
   * spelling. Then they describe two files, such as `a\b` and `a/b`, and this one's is gone.
   */
  hasRival(pairing: Pairing, catalog?: number): boolean {
    const { row, item, links = [] } = pairing
    const [way, spelling] = [wayOf(pairing), spellingOf(row)]
    const isRival = ({ exact, spellings }: Namings): boolean =>
      (links.length === 0 && exact.has(item!)) || (spellings.get(way) ?? spelling) !== spelling
    if (catalog !== undefined) return isRival(this.#namingsOf(row, catalog))
    return [...this.#namings.values()].some(isRival)
  }

  #namingsOf({ hashes }: CatalogRecord, catalog: number): Namings {
    const key = `${catalog} ${Object.keys(hashes).sort().join()}`
    if (!this.#namings.has(key)) {
      const [paired, exact] = [new ItemSet(this.#size), new ItemSet(this.#size)]
      this.#namings.set(key, { paired, exact, spellings: new Map() })
    }
    return this.#namings.get(key)!
  }
}
