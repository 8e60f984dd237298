import { Readable } from 'node:stream'
import type { OpenCatalog } from './catalog.js'
import type { CatalogRow } from './rows.js'

/** A catalog of rows that are in memory. */
export function heldCatalog(name: string, held: readonly CatalogRow[]): OpenCatalog {
  async function* rows(): AsyncGenerator<CatalogRow[]> {
    yield* Readable.from([[...held]])
  }
  return {
    name,
    path: undefined,
    signer: undefined,
    fitCodePage: () => Promise.resolve(),
    decodeName: (name) => Promise.resolve(name),
    scan: rows,
    rows,
    close: () => Promise.resolve()
  }
}
