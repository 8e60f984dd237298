import { Catalog, type CatalogInput } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { isRecord, type CatalogRow } from '../catalog/rows.js'
import { isAddress } from './address.js'
import type { WebOptions } from './options.js'

/** Streams the rows of a catalog, in whatever format it is. A string may be a URL or a DOI. */
export async function* readCatalog(
  input: CatalogInput,
  options: CatalogOptions & WebOptions = {}
): AsyncGenerator<CatalogRow> {
  const isOnWeb = typeof input === 'string' && isAddress(input)
  const catalog = isOnWeb
    ? await (await import('./open-address.js')).openAddress(input, options)
    : await Catalog.open(input, options)
  try {
    for await (const rows of catalog.rows()) yield* rows.map((row) => published(row, isOnWeb))
  } finally {
    await catalog.close()
  }
}

/** A row without the fields that serve only to pair it with a file. */
function published(row: CatalogRow, withUrls: boolean): CatalogRow {
  if (!isRecord(row)) return row
  const { unlabelled, verbatim, otherPath, extent, urls, ...rest } = row
  if (!(unlabelled ?? verbatim ?? otherPath ?? extent ?? urls)) return row
  return withUrls && urls ? { ...rest, urls } : rest
}
