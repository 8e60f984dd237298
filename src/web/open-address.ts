import type { OpenCatalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { heldCatalog } from '../catalog/held-catalog.js'
import { closeAfter } from '../util/async.js'
import { shown } from './address.js'
import { WebClient } from './client.js'
import { locate } from './locate.js'
import type { WebOptions } from './options.js'
import { fetchList } from './web-list.js'

/** The catalog at an address: a service's record, or a list. */
export function openAddress(
  address: string,
  options: CatalogOptions & WebOptions
): Promise<OpenCatalog> {
  const web = new WebClient(options)
  return closeAfter(web, async () => {
    const { url, rows } = await locate(web, address, options)
    return rows ? heldCatalog(shown(url), rows) : fetchList(web, url, options)
  })
}
