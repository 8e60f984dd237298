import type { CatalogOptions } from '../../catalog/format.js'
import { fileRow } from '../../catalog/formats/services/internet-archive.js'
import { encodePath, percentDecoded } from '../../catalog/paths.js'
import { withFields, type CatalogRow } from '../../catalog/rows.js'
import { asObject, asText, type JsonObject } from '../../catalog/text/json.js'
import { HashesError } from '../../util/errors.js'
import { shown } from '../address.js'
import { getJson, itemsOf, notARecord, oneFileOf, type Listing, type Service } from './service.js'

const PATH = /^\/(details|download|metadata)\/([\w.@-]+)(?:\/(.*))?$/
/** The Archive moves a replaced file here, and does not serve it to the public. */
const HISTORY = /^history\/(files\/|.*\.~\d+~$)/

export const internetArchive: Service = (url) => {
  const [, route, id, rest] = PATH.exec(url.pathname) ?? []
  if (!id) return undefined
  const isLink = route === 'download' && Boolean(rest)
  const api = new URL(`/metadata/${id}`, url)

  return {
    mayBeFile: route === 'download' || /\.\w+$/.test(url.pathname),
    isLink,

    async list(web, options) {
      const item = await getJson(web, api)
      const path = shown(url)
      if (item.is_dark === true) {
        const reason =
          'the item is dark, so the Archive restricts all access to it; ask the Archive'
        throw new HashesError('ACCESS_DENIED', reason, { path })
      }
      if (Object.keys(item).length === 0)
        throw new HashesError('NOT_FOUND', 'there is no such item; check the address', { path })
      if (!Array.isArray(item.files)) {
        const said = asText(item.error)
        throw notARecord(api, said && web.quoted(said, api))
      }
      web.credentials.trustSubdomains(url)

      const rowsOf = (options: CatalogOptions): CatalogRow[] =>
        itemsOf(item.files).map((file) => rowOf(file, id, url.origin, options))
      if (rest && route !== 'metadata') {
        const all = rowsOf({})
        const named = (name: string): Listing | undefined => oneFileOf(all, percentDecoded(name))
        if (isLink) return named(rest)
        // The Archive's player writes a space as a plus.
        const file = named(rest) ?? named(rest.replaceAll('+', ' '))
        if (file) return file
        web.options.onNote?.(`${path} names no single file, so it stands for all of the item's`)
      }
      if (item.is_collection === true || asObject(item.metadata).mediatype === 'collection') {
        const reason = 'is a collection, and its items were not taken; give the address of each'
        const cure = `for its own few files, such as its logo, give ${url.origin}/download/${id}`
        if (route === 'details')
          throw new HashesError('UNSUPPORTED', `${reason}, or ${cure}`, { path })
        web.options.onNote?.(`${path} ${reason}`)
      }
      return { rows: rowsOf(options) }
    }
  }
}

function rowOf(file: JsonObject, id: string, origin: string, options: CatalogOptions): CatalogRow {
  const row = fileRow(file, { fileName: `${id}_files.xml`, options })
  if (HISTORY.test(row.path)) return { path: row.path, skipped: 'an earlier version' }
  const urls = [`${origin}/download/${id}/${encodePath(row.path)}`]
  return withFields(row, { urls, mtime: Math.round(Number(file.mtime) * 1000) || undefined })
}
