// Pairing by content. A move needs a file that no record has claimed, and claims it.
import { posix } from 'node:path'
import { tidyPath } from '../../catalog/paths.js'
import type { InventoryItem } from '../../source/inventory.js'
import { addTo, getOrCreate } from '../../util/maps.js'
import type { Claims } from '../claims.js'
import { spellingOf } from '../names/path-index.js'
import type { Pair } from '../pairs.js'
import { contentKey, type Match } from './content-search.js'

const ANY_NAME = '/'
const nameIn = (path: string): string => posix.basename(tidyPath(path))

/** The file that each record's has become, for those records that have one. */
export function findMoves(pairs: readonly Pair[], claims: Claims): Map<Pair, Match> {
  const moves = new Map<Pair, Match>()
  /** Several records may describe one old path, as in the md5 and sha256 lists of a release. */
  const movedFrom = new Map<string, InventoryItem>()
  /** By content, and then by file name. The next to take is at the end. */
  const pools = new Map<string, Map<string, InventoryItem[]>>()
  /** By catalog and content: the files that its digests without a name may yet share. */
  const shared = new Map<string, Match[]>()

  function poolFor({ row, tools }: Pair): Map<string, InventoryItem[]> {
    const key = contentKey(row)
    return getOrCreate(pools, key, () => {
      const pool = new Map<string, InventoryItem[]>()
      for (const { item } of [...tools.search.matches(row)].reverse())
        for (const name of [nameIn(item.file.path), ANY_NAME]) addTo(pool, name, item)
      return pool
    })
  }

  function takeUnclaimed(pair: Pair, name: string): InventoryItem | undefined {
    const items = poolFor(pair).get(name) ?? []
    while (items.length > 0 && !claims.isUnclaimed(items.at(-1)!)) items.pop()
    return items.pop()
  }

  function findMove(pair: Pair, name: string): void {
    const { row, tools } = pair
    const from = row.path && `${row.folder ?? ''}\0${spellingOf(row)}`
    const earlier = movedFrom.get(from)
    const item = earlier && tools.search.match(row, earlier) ? earlier : takeUnclaimed(pair, name)
    if (item && record(pair, item) && from) movedFrom.set(from, item)
  }

  /** A digest without a name may be of a file that another list, or another algorithm, has. */
  function findShared(pair: Pair): void {
    const { row, tools } = pair
    const key = `${tools.number} ${contentKey(row)}`
    const matches = getOrCreate(shared, key, () => [...tools.search.matches(row)].reverse())
    while (matches.length > 0 && claims.isPaired(row, matches.at(-1)!.item, tools.number))
      matches.pop()
    if (matches.length > 0) record(pair, matches.pop()!.item)
  }

  function record(pair: Pair, item: InventoryItem): boolean {
    const match = pair.tools.search.match(pair.row, item)
    if (!match) return false
    moves.set(pair, match)
    claims.addMove(pair.row, item, pair.tools.number)
    return true
  }

  // A file that has kept its name is the likeliest, so those are paired first.
  for (const pair of pairs) findMove(pair, nameIn(pair.row.path))
  for (const pair of pairs) if (!moves.has(pair)) findMove(pair, ANY_NAME)
  for (const pair of pairs) if (!moves.has(pair) && pair.row.path === '') findShared(pair)
  return moves
}
