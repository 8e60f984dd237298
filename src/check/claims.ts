import type { CatalogRecord, CatalogRow } from '../catalog/rows.js'
import type { InventoryItem } from '../source/inventory.js'
import { getOrCreate } from '../util/maps.js'
import { SpillMap } from '../util/spill/map.js'
import { spellingOf, type Lookup } from './names/path-index.js'
import type { Session } from './session.js'

type Numbered = Pick<InventoryItem, 'number'>

/** A set of a source's files, in a small part of the memory that a Set would take. */
class ItemSet {
  readonly #flags: Uint8Array

  constructor(size: number) {
    this.#flags = new Uint8Array(size)
  }

  add({ number }: Numbered): void {
    this.#flags[number] = 1
  }

  has({ number }: Numbered): boolean {
    return this.#flags[number] === 1
  }
}

/** How the records of one catalog, with one set of algorithms, have named their files. */
interface NamedFiles {
  /** Every file that one of them has been paired with. */
  readonly paired: ItemSet
  /** The files that were named exactly, and through no symlink. */
  readonly exact: ItemSet
  /** The other spellings, by the symlinks that they pass and the file that they reach. */
  readonly spellings: SpillMap<string>
}

function routeOf({ item, links = [] }: Lookup): string {
  return [...links, item!].map(({ number }) => number).join()
}

/** Which files the records have claimed, so that no file passes for two different ones. */
export class Claims {
  readonly #size: number
  readonly #claimed: ItemSet
  /** By the records' catalog and algorithms. */
  readonly #named = new Map<string, NamedFiles>()

  constructor({ inventory, ignored }: Session) {
    this.#size = inventory.length
    this.#claimed = new ItemSet(this.#size)
    for (const number of ignored) this.#claimed.add({ number })
  }

  isUnclaimed(item: Numbered): boolean {
    return !this.#claimed.has(item)
  }

  add(item: InventoryItem): void {
    this.#claimed.add(item)
  }

  /** A row that is not compared claims a symlink, but not its target. */
  addMention({ item, links = [] }: Lookup<CatalogRow>): void {
    if (item) this.add(links[0] ?? item)
  }

  addPair(pair: Lookup, catalog: number): void {
    const { row, item, links = [], isLoose } = pair
    for (const passed of [...links, item!]) this.add(passed)
    const { paired, exact, spellings } = this.#namedBy(row, catalog)
    paired.add(item!)
    if (isLoose || links.length > 0) spellings.set(routeOf(pair), spellingOf(row))
    else exact.add(item!)
  }

  /** A record has found its file by content. */
  addMove(row: CatalogRecord, item: InventoryItem, catalog: number): void {
    this.add(item)
    this.#namedBy(row, catalog).paired.add(item)
  }

  /** Whether a record of `catalog` with the same algorithms as `row` has the file already. */
  isPaired(row: CatalogRecord, item: Numbered, catalog: number): boolean {
    return this.#namedBy(row, catalog).paired.has(item)
  }

  /**
   * Whether another spelling has claimed the file: in `catalog` by the same algorithms, or if that
   * is not given, anywhere. Then there were two files, such as `a\b` and `a/b`, and one is gone.
   */
  isClaimedElsewhere(pair: Lookup, catalog?: number): boolean {
    const { row, item, links = [] } = pair
    // A zip or a folder that cannot be read stands for any number of files.
    if (item!.file.path.endsWith('/') || item!.file.problem?.code === 'IO_ERROR') return false
    const route = routeOf(pair)
    const spelling = spellingOf(row)
    const conflicts = ({ exact, spellings }: NamedFiles): boolean =>
      (links.length === 0 && exact.has(item!)) || (spellings.get(route) ?? spelling) !== spelling
    if (catalog !== undefined) return conflicts(this.#namedBy(row, catalog))
    return [...this.#named.values()].some(conflicts)
  }

  #namedBy({ hashes }: CatalogRecord, catalog: number): NamedFiles {
    const key = `${catalog} ${Object.keys(hashes).sort().join()}`
    return getOrCreate(this.#named, key, () => ({
      paired: new ItemSet(this.#size),
      exact: new ItemSet(this.#size),
      spellings: new SpillMap()
    }))
  }
}
