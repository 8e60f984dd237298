import { candidatesFor } from '../../catalog/bare-digests.js'
import { hasDigest, type CatalogRecord } from '../../catalog/rows.js'
import { isChecksum } from '../../hash/algorithms.js'
import type { Fingerprint } from '../../hash/hashes.js'
import { matchingAlgorithms, type Inventory, type InventoryItem } from '../../source/inventory.js'
import type { Guesses } from './guesses.js'

/** A file that has a record's content, with the algorithms that say so. */
export interface Match {
  readonly item: InventoryItem
  readonly algorithms: string[]
}

/** A checksum without a size would match an unrelated file in any large collection. */
function identifies(algorithms: readonly string[], size: number | undefined): boolean {
  return size === undefined ? !algorithms.every(isChecksum) : algorithms.length > 0
}

/** Whether a record says enough to find its file by content. */
export function isSearchable(content: Fingerprint): boolean {
  return hasDigest(content) && identifies(Object.keys(content.hashes), content.size)
}

/** The same for records that describe their content alike. */
export function contentKey({ size, hashes }: Fingerprint): string {
  return JSON.stringify([size, hashes])
}

/** Finds files by the content that one catalog's records describe. */
export class ContentSearch {
  constructor(
    private readonly inventory: Inventory,
    private readonly guesses: Guesses
  ) {}

  /** Reads the files that could hold a record's content, if any are still unread. */
  prepare(record: CatalogRecord, signal?: AbortSignal): Promise<unknown> | undefined {
    const labelled = this.guesses.label(record)
    return isSearchable(labelled) ? this.inventory.hashCandidates(labelled, signal) : undefined
  }

  /** Of the files whose hashes are known. One may come up more than once. */
  *matches(record: CatalogRecord): Generator<Match> {
    for (const items of this.#withDigests(record)) {
      for (const item of items) {
        const match = this.match(record, item)
        if (match) yield match
      }
    }
  }

  firstMatch(record: CatalogRecord): Match | undefined {
    // Most records of a large catalog have no file, and a generator for each would slow the check.
    if (this.#withDigests(record).length === 0) return undefined
    const [first] = this.matches(record)
    return first
  }

  match(record: CatalogRecord, item: InventoryItem): Match | undefined {
    const algorithms = matchingAlgorithms(this.guesses.label(record, item), item)
    return identifies(algorithms, record.size) ? { item, algorithms } : undefined
  }

  /** The files that have each of a record's digests, where there are any. */
  #withDigests({ unlabelled, hashes }: CatalogRecord): Iterable<InventoryItem>[] {
    const lists: Iterable<InventoryItem>[] = []
    const add = (name: string, digest: string): void => {
      const items = this.inventory.withDigest(name, digest)
      if (items) lists.push(items)
    }
    if (!unlabelled) for (const name in hashes) add(name, hashes[name]!)
    else
      for (const digest of unlabelled) for (const name of candidatesFor(digest)) add(name, digest)
    return lists
  }
}
