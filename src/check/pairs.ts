import type { OpenCatalog } from '../catalog/catalog.js'
import { isRecord, type CatalogRecord, type CatalogRow } from '../catalog/rows.js'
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

export function pairOf(written: CatalogRow, tools: CatalogTools): Pair<CatalogRow> {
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
