import { Catalog, type CatalogInput } from './catalog.js'
import type { CatalogOptions } from './format.js'
import { isRecord, type CatalogRow } from './rows.js'

/** Streams the rows of a catalog, in whatever format it is. */
export async function* readCatalog(
  input: CatalogInput,
  options?: CatalogOptions
): AsyncGenerator<CatalogRow> {
  const catalog = await Catalog.open(input, options)
  try {
    for await (const rows of catalog.rows()) yield* rows.map(published)
  } finally {
    await catalog.close()
  }
}

/** A row without the fields that serve only to pair it with a file. */
function published(row: CatalogRow): CatalogRow {
  if (!isRecord(row)) return row
  const { unlabelled, verbatim, otherPath, extent, ...rest } = row
  return (unlabelled ?? verbatim ?? otherPath ?? extent) ? rest : row
}
