import { Catalog, type CatalogInput } from './catalog.js'
import type { CatalogOptions } from './format.js'
import type { CatalogRow } from './rows.js'

/** Streams the rows of a catalog, in whatever format it is. */
export async function* readCatalog(
  input: CatalogInput,
  options?: CatalogOptions
): AsyncGenerator<CatalogRow> {
  const catalog = await Catalog.open(input, options)
  try {
    for await (const rows of catalog.rows()) yield* rows
  } finally {
    await catalog.close()
  }
}
