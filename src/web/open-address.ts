import type { Catalog, OpenCatalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { heldCatalog } from '../catalog/held-catalog.js'
import { relationOf } from '../catalog/list-names.js'
import { NOT_A_WORKBOOK } from '../catalog/refusals.js'
import { closeAfter } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { fileNameOf, shown } from './address.js'
import { WebClient } from './client.js'
import { heldRows } from './held-rows.js'
import { ask, locate, refuseKey } from './locate.js'
import type { WebOptions } from './options.js'
import { fetchList, isNoList } from './web-list.js'

const LIST_NAME = /manifest|\.([ct]sv|xlsx|xml|dat|lst|torrent|par2|mhl)(\.gz)?$/i

/** The catalog at an address: a service's record, a list, or the record of one file. */
export function openAddress(
  address: string,
  options: CatalogOptions & WebOptions
): Promise<OpenCatalog> {
  const web = new WebClient(options)
  return closeAfter(web, async () => {
    const { url, rows, link } = await locate(web, address, options)
    if (rows) {
      refuseKey(url, options)
      return heldCatalog(shown(url), rows)
    }
    if (!link || isMeantAsList(url, options)) return fetchList(web, url, options)
    try {
      return await unlessPlainZip(await fetchList(web, url, options))
    } catch (error) {
      const isPage = /\.html?$/i.test(fileNameOf(url))
      const file = (isNoList(error) || isPage) && (await ask(web, link))
      if (!file) throw error
      options.onNote?.(`${shown(url)} is no list, so it stands for that one file`)
      return heldCatalog(shown(url), file.rows)
    }
  })
}

/** Any zip file opens as a workbook, and only reading it shows that it is none. */
async function unlessPlainZip(catalog: Catalog): Promise<Catalog> {
  try {
    await heldRows(catalog.name, catalog.scan())
  } catch (error) {
    // Other failures come again when the rows are read.
    if (!(error instanceof HashesError) || error.reason !== NOT_A_WORKBOOK) return catalog
    await catalog.close()
    throw error
  }
  return catalog
}

/** A list that we cannot read must fail, or an intact copy of it would pass for all of its files. */
function isMeantAsList(url: URL, { key, format, sheet, columns }: CatalogOptions): boolean {
  const name = fileNameOf(url)
  const hasFlags = (key ?? format ?? sheet ?? columns?.path ?? columns?.hash) !== undefined
  return hasFlags || LIST_NAME.test(name) || relationOf(name, '') !== undefined
}
