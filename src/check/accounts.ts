import type { CatalogRow } from '../catalog/rows.js'
import type { InventoryItem } from '../source/inventory.js'
import { spellingOf, type Pairing } from './path-index.js'

/** Stands for any spelling that is exactly the file's name. */
const EXACT = ''

/** A file, or where symlinks lead to it, one way to it. */
type Entry = InventoryItem | string

function entryOf({ item, links = [] }: Pairing): Entry {
  return links.length === 0 ? item! : [...links, item!].map(({ file }) => file.path).join('\0')
}

/** Which files the records have accounted for, so that none stands in for a second one. */
export class Accounts {
  readonly #accounted: Set<InventoryItem>
  /** How each entry was spelled: by the algorithms of the records, and then by catalog. */
  readonly #spellings = new Map<string, Map<number, Map<Entry, string>>>()

  /** `aside` are the files that need no record. */
  constructor(aside: Iterable<InventoryItem>) {
    this.#accounted = new Set(aside)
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
    this.add(item!)
    for (const link of links) this.add(link)
    const byCatalog = this.#spellingsFor(pairing)
    if (!byCatalog.has(catalog)) byCatalog.set(catalog, new Map())
    byCatalog.get(catalog)!.set(entryOf(pairing), isLoose ? spellingOf(row) : EXACT)
  }

  /**
   * Whether a like record of `catalog`, or without one of any catalog, has the file under another
   * spelling. Then they describe two files, such as `a\b` and `a/b`, and this one's is gone.
   */
  hasRival(pairing: Pairing, catalog?: number): boolean {
    const [entry, spelling] = [entryOf(pairing), spellingOf(pairing.row)]
    return [...this.#spellingsFor(pairing)].some(
      ([owner, entries]) =>
        owner === (catalog ?? owner) && (entries.get(entry) ?? spelling) !== spelling
    )
  }

  #spellingsFor({ row }: Pairing): Map<number, Map<Entry, string>> {
    const algorithms = Object.keys(row.hashes).join()
    if (!this.#spellings.has(algorithms)) this.#spellings.set(algorithms, new Map())
    return this.#spellings.get(algorithms)!
  }
}
