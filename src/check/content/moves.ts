// Pairing by content. A move needs a file that no record accounts for, and each explains one move.
import { posix } from 'node:path'
import { tidyPath } from '../../catalog/tidy-path.js'
import type { InventoryItem } from '../../source/inventory.js'
import { addTo } from '../../util/async.js'
import type { Accounts } from '../claims.js'
import { spellingOf } from '../names/path-index.js'
import type { Case } from '../pairs.js'
import { contentKey, type Holder } from './content-search.js'

const ANY_NAME = '/'
const nameIn = (path: string): string => posix.basename(tidyPath(path))

/** The file that each record's has become, for those records that have one. */
export function findMoves(cases: readonly Case[], accounts: Accounts): Map<Case, Holder> {
  const moves = new Map<Case, Holder>()
  /** Several records may describe one old path, as in the md5 and sha256 lists of a release. */
  const movedFrom = new Map<string, InventoryItem>()
  /** By content, and then by file name. The next to take is at the end. */
  const pools = new Map<string, Map<string, InventoryItem[]>>()
  /** By catalog and content: the files that its digests without a name may yet share. */
  const shared = new Map<string, Holder[]>()

  function poolFor({ row, tools }: Case): Map<string, InventoryItem[]> {
    const key = contentKey(row)
    if (pools.has(key)) return pools.get(key)!
    const pool = new Map<string, InventoryItem[]>()
    for (const { item } of [...tools.search.holders(row)].reverse()) {
      for (const name of [nameIn(item.file.path), ANY_NAME]) addTo(pool, name, item)
    }
    pools.set(key, pool)
    return pool
  }

  function takeFree(next: Case, name: string): InventoryItem | undefined {
    const items = poolFor(next).get(name) ?? []
    while (items.length > 0 && !accounts.isFree(items.at(-1)!)) items.pop()
    return items.pop()
  }

  function pair(next: Case, name: string): void {
    const { row, tools } = next
    const from = row.path && `${row.folder ?? ''}\0${spellingOf(row)}`
    const earlier = movedFrom.get(from)
    const item = earlier && tools.search.holder(row, earlier) ? earlier : takeFree(next, name)
    if (item && settle(next, item) && from) movedFrom.set(from, item)
  }

  /** A digest without a name may be of a file that another list, or another algorithm, has. */
  function share(next: Case): void {
    const { row, tools } = next
    const key = `${tools.number} ${contentKey(row)}`
    if (!shared.has(key)) shared.set(key, [...tools.search.holders(row)].reverse())
    const holders = shared.get(key)!
    while (holders.length > 0 && accounts.isPaired(row, holders.at(-1)!.item, tools.number))
      holders.pop()
    if (holders.length > 0) settle(next, holders.pop()!.item)
  }

  function settle(next: Case, item: InventoryItem): boolean {
    const holder = next.tools.search.holder(next.row, item)
    if (!holder) return false
    moves.set(next, holder)
    accounts.addMove(next.row, item, next.tools.number)
    return true
  }

  // A file that has kept its name is the likeliest, so those are paired first.
  for (const next of cases) pair(next, nameIn(next.row.path))
  for (const next of cases) if (!moves.has(next)) pair(next, ANY_NAME)
  for (const next of cases) if (!moves.has(next) && next.row.path === '') share(next)
  return moves
}
