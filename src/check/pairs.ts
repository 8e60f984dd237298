import type { OpenCatalog } from '../catalog/catalog.js'
import { isRecord, type CatalogRecord, type CatalogRow } from '../catalog/rows.js'
import { SpillList } from '../util/spill/list.js'
import { Comparer } from './content/comparer.js'
import { ContentSearch } from './content/content-search.js'
import { Guesses } from './content/guesses.js'
import { AS_WRITTEN, describeAlignment } from './names/alignment.js'
import { PathIndex, type Lookup } from './names/path-index.js'
import type { Session } from './session.js'

/** What is known about one catalog, and the tools that use it. */
export interface CatalogTools {
  readonly catalog: OpenCatalog
  /** Its place among the catalogs. */
  readonly number: number
  readonly paths: PathIndex
  readonly guesses: Guesses
  readonly comparer: Comparer
  readonly search: ContentSearch
}

/** A catalog's row, and the file that its name leads to, if any. */
export interface Pair<Row = CatalogRecord> extends Lookup<Row> {
  readonly tools: CatalogTools
}

export async function toolsFor(session: Session, catalog: OpenCatalog): Promise<CatalogTools> {
  const { inventory } = session
  const note = (note: string): void => session.note(`${catalog.name}: ${note}`)
  const paths = await PathIndex.of(session, catalog)
  if (paths.alignment !== AS_WRITTEN) note(describeAlignment(paths.alignment))
  const guesses = new Guesses(note)
  const comparer = new Comparer(inventory, guesses)
  const search = new ContentSearch(inventory, guesses)
  return { catalog, number: session.catalogs.indexOf(catalog), paths, guesses, comparer, search }
}

/** A catalog's rows in batches, each paired with its file. */
export async function* pairsOf(tools: CatalogTools): AsyncGenerator<Pair<CatalogRow>[]> {
  for await (const rows of tools.catalog.rows({ allowUnusable: true }))
    yield rows.map((row) => pairOf(row, tools))
}

function pairOf(written: CatalogRow, tools: CatalogTools): Pair<CatalogRow> {
  // Spelled out, since spreading is slow over millions of rows.
  const { row, item, links, isLoose, isOtherCase, obstacle, isOutside } =
    tools.paths.lookUp(written)
  return { row, item, links, isLoose, isOtherCase, obstacle, isOutside, tools }
}

export function sizeOfPair({ row, item }: Pair<CatalogRow>): number {
  return item?.size ?? (isRecord(row) ? (row.size ?? 0) : 0)
}

/** A parsed name is a slice that keeps its whole chunk of the catalog alive. A copy does not. */
export function detached(pair: Pair): Pair {
  return { ...pair, row: structuredClone(pair.row) }
}

type SavedPair = Omit<Pair, 'item' | 'links' | 'tools'> & {
  item?: number
  links?: number[]
  tools: number
}

/** For pairs that wait, of which there may be one for every file. */
export function pairList(
  { inventory }: Session,
  allTools: readonly CatalogTools[]
): SpillList<Pair> {
  function save({ item, links, tools, ...rest }: Pair): SavedPair | undefined {
    // A torrent's rows share its pieces, which are in memory anyway.
    if (rest.row.extent) return undefined
    return {
      ...rest,
      item: item?.number,
      links: links?.map(({ number }) => number),
      tools: tools.number
    }
  }
  const restore = ({ item, links, tools, ...rest }: SavedPair): Pair => ({
    ...rest,
    item: item === undefined ? undefined : inventory.item(item),
    links: links && [...inventory.items(links)],
    tools: allTools[tools]!
  })
  return new SpillList({ save, restore })
}
