import { fileRow } from '../../catalog/formats/services/internet-archive.js'
import { encodePath, percentDecoded } from '../../catalog/paths.js'
import { withFields, type CatalogRow } from '../../catalog/rows.js'
import { HashesError } from '../../util/errors.js'
import { shown } from '../address.js'
import { getJson, itemsOf, notARecord, type Service } from './service.js'

const PATH = /^\/(details|download|metadata)\/([\w.@-]+)(?:\/(.*))?$/
/** The Archive moves a replaced file here, and does not serve it to the public. */
const HISTORY = /^history\/(files\/|.*\.~\d+~$)/

export const internetArchive: Service = (url) => {
  const [, route, id, rest] = PATH.exec(url.pathname) ?? []
  if (!id) return undefined
  const api = new URL(`/metadata/${id}`, url)

  return {
    mayBeFile: route === 'download' || /\.\w+$/.test(url.pathname),
    only: route === 'download' && rest ? percentDecoded(rest) : undefined,

    async rows(web, options) {
      const item = await getJson(web, api)
      const path = shown(url)
      if (item.is_dark === true) {
        const reason =
          'the item is dark, so the Archive restricts all access to it; ask the Archive'
        throw new HashesError('ACCESS_DENIED', reason, { path })
      }
      if (Object.keys(item).length === 0)
        throw new HashesError('NOT_FOUND', 'there is no such item; check the address', { path })
      if (!Array.isArray(item.files)) throw notARecord(api)
      web.trustSubdomains(url)

      return itemsOf(item.files).map((file): CatalogRow => {
        const row = fileRow(file, { fileName: `${id}_files.xml`, options })
        if (HISTORY.test(row.path)) return { path: row.path, skipped: 'an earlier version' }
        const urls = [`${url.origin}/download/${id}/${encodePath(row.path)}`]
        return withFields(row, { urls, mtime: Math.round(Number(file.mtime) * 1000) || undefined })
      })
    }
  }
}
