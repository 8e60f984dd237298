import type { OpenCatalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { heldCatalog } from '../catalog/held-catalog.js'
import { relationOf } from '../catalog/list-names.js'
import { closeAfter } from '../util/async.js'
import { fileNameOf, shown } from './address.js'
import { WebClient } from './client.js'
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
    try {
      return await fetchList(web, url, options)
    } catch (error) {
      const mayBeFile = link && isNoList(error) && !isMeantAsList(url, options)
      const file = mayBeFile && (await ask(web, link))
      if (!file) throw error
      options.onNote?.(`${shown(url)} is no list, so it stands for that one file`)
      return heldCatalog(shown(url), file.rows)
    }
  })
}

/** A list that we cannot read must fail, or an intact copy of it would pass for all of its files. */
function isMeantAsList(url: URL, { key, format, sheet, columns }: CatalogOptions): boolean {
  const name = fileNameOf(url)
  const hasFlags = (key ?? format ?? sheet ?? columns?.path ?? columns?.hash) !== undefined
  return hasFlags || LIST_NAME.test(name) || relationOf(name, '') !== undefined
}
