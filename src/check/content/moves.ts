// Pairing by content. A move needs a file that no record has claimed, and claims it.
import { posix } from 'node:path'
import { tidyPath } from '../../catalog/paths.js'
import type { CatalogRecord } from '../../catalog/rows.js'
import type { InventoryItem } from '../../source/inventory.js'
import { Inventory } from '../../source/inventory.js'
import { addTo } from '../../util/maps.js'
import { SpillList } from '../../util/spill/list.js'
import { SpillMap } from '../../util/spill/map.js'
import { forEachInTurns } from '../../util/turns.js'
import type { Claims } from '../claims.js'
import { spellingOf } from '../names/path-index.js'
import type { Pair } from '../pairs.js'
import { contentKey, type Match } from './content-search.js'

const ANY_NAME = '/'
const nameIn = (path: string): string => posix.basename(tidyPath(path))

/** Files with one content that are this many are remembered. Fewer are looked up again. */
const MANY = 32

/** The numbers of files with one content, by file name. The next to take is at the end. */
type Pool = Map<string, number[]>

/** The file that each record's has become, for those records that have one. */
export class Moves {
  /** By the place of the record's pair. */
  readonly #found = new SpillList<readonly [number: number, algorithms: string[]]>()
  /** Several records may describe one old path, as in the md5 and sha256 lists of a release. */
  readonly #movedFrom = new SpillMap<number>()
  readonly #pools = new Map<string, Pool>()

  constructor(
    private readonly inventory: Inventory,
    private readonly claims: Claims
  ) {}

  at(index: number): Match | undefined {
    const found = this.#found.at(index)
    return found && { item: this.inventory.item(found[0]), algorithms: found[1] }
  }

  async find(pairs: Iterable<Pair>, mayMove: (pair: Pair) => boolean): Promise<void> {
    // A file that has kept its name is the likeliest, so those are paired first.
    const searches = [
      (pair: Pair) => this.#unclaimed(pair, nameIn(pair.row.path)),
      (pair: Pair) => this.#unclaimed(pair, ANY_NAME),
      (pair: Pair) => (pair.row.path === '' ? this.#shared(pair) : undefined)
    ]
    for (const search of searches) {
      let index = -1
      await forEachInTurns(pairs, (pair) => {
        if (this.#found.at(++index) || !mayMove(pair)) return
        const item = search(pair)
        if (item) this.#record(index, pair, item)
      })
    }
  }

  #unclaimed(pair: Pair, name: string): InventoryItem | undefined {
    const { row, tools } = pair
    const number = this.#movedFrom.get(oldPathOf(row))
    const earlier = number === undefined ? undefined : this.inventory.item(number)
    if (earlier && tools.search.match(row, earlier)) return earlier
    return this.#take(pair, contentKey(row), name, (number) => this.claims.isUnclaimed({ number }))
  }

  /** A digest without a name may be of a file that another list, or another algorithm, has. */
  #shared(pair: Pair): InventoryItem | undefined {
    const { row, tools } = pair
    const isFree = (number: number): boolean => !this.claims.isPaired(row, { number }, tools.number)
    return this.#take(pair, `${tools.number} ${contentKey(row)}`, ANY_NAME, isFree)
  }

  #take(
    pair: Pair,
    key: string,
    name: string,
    isFree: (number: number) => boolean
  ): InventoryItem | undefined {
    const pool = this.#pools.get(key) ?? poolFor(pair)
    if ((pool.get(ANY_NAME)?.length ?? 0) >= MANY) this.#pools.set(key, pool)
    const numbers = pool.get(name) ?? []
    while (numbers.length > 0 && !isFree(numbers.at(-1)!)) numbers.pop()
    return numbers.length > 0 ? this.inventory.item(numbers.pop()!) : undefined
  }

  #record(index: number, { row, tools }: Pair, item: InventoryItem): void {
    const match = tools.search.match(row, item)
    if (!match) return
    this.#found.set(index, [item.number, match.algorithms])
    this.claims.addMove(row, item, tools.number)
    if (row.path !== '') this.#movedFrom.set(oldPathOf(row), item.number)
  }
}

function oldPathOf(row: CatalogRecord): string {
  return row.path && `${row.folder ?? ''}\0${spellingOf(row)}`
}

function poolFor({ row, tools }: Pair): Pool {
  const pool: Pool = new Map()
  for (const { item } of tools.search.matches(row))
    for (const name of [nameIn(item.file.path), ANY_NAME]) addTo(pool, name, item.number)
  for (const numbers of pool.values()) numbers.reverse()
  return pool
}
