import { Catalog } from '../catalog/catalog.js'
import { limitError } from '../catalog/limits.js'
import type { CatalogRow } from '../catalog/rows.js'
import { closeAfter } from '../util/async.js'

/** They are held in memory, and a packed list can have any number. */
const MOST_ROWS = 1_000_000

/** All the rows of the catalog called `name`, unless they are too many. */
export async function heldRows(
  name: string,
  batches: AsyncIterable<CatalogRow[]>
): Promise<CatalogRow[]> {
  const all: CatalogRow[] = []
  for await (const rows of batches) {
    for (const row of rows) all.push(row)
    if (all.length > MOST_ROWS) throw limitError(name, 'lists over a million files')
  }
  return all
}

/** The same for an open catalog, which it closes. */
export function rowsOf(catalog: Catalog): Promise<CatalogRow[]> {
  return closeAfter(catalog, () => heldRows(catalog.name, catalog.rows({ allowUnhashed: true })))
}

/** The same without notes, and with no failure over a catalog that lists nothing. */
export function scannedRows(catalog: Catalog): Promise<CatalogRow[]> {
  return closeAfter(catalog, () => heldRows(catalog.name, catalog.scan()))
}
