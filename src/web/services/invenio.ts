// Zenodo, and other InvenioRDM sites.
import { fileRow } from '../../catalog/formats/services/zenodo.js'
import { encodePath, percentDecoded } from '../../catalog/paths.js'
import { NAMELESS, withFields } from '../../catalog/rows.js'
import { asObject, asText, type JsonObject } from '../../catalog/text/json.js'
import { httpUrl } from '../address.js'
import type { WebClient } from '../client.js'
import { SIGN_IN, WebError } from '../failures.js'
import { allPages, getJson, itemsOf, notARecord, timeOf, type Service } from './service.js'

const PATH = /^(?:(\/api)?\/records?\/|\/doi\/10\.\d+\/zenodo\.)([\w-]+)(?:\/files(?:\/(.+))?)?\/?$/

export const invenio: Service = (url) => {
  const [, isApi, given, file] = PATH.exec(url.pathname) ?? []
  if (!given) return undefined
  const only = file && percentDecoded(isApi ? file.replace(/\/content$/, '') : file)

  return {
    mayBeFile: only !== undefined,
    only,

    async rows(web) {
      const api = new URL(`/api/records/${given}`, url)
      const record = await getJson(web, api)
      if (!record.files && !record.metadata) throw notARecord(api)
      // The id of all versions leads to the latest, whose files lie under its own id.
      const id = typeof record.id === 'number' ? record.id : (asText(record.id) ?? given)
      const list = new URL(`/api/records/${encodeURIComponent(id)}/files`, url)

      return (await filesOf(web, record, list)).map((file) => {
        const row = fileRow(file) ?? NAMELESS
        // Older answers have links that are dead.
        const urls = [`${list.href}/${encodePath(row.path)}/content`]
        return withFields(row, { urls, mtime: timeOf(file.updated) })
      })
    }
  }
}

/** A record has its files as a list, or as a map that may be partial, or leaves them to `list`. */
async function filesOf(web: WebClient, record: JsonObject, list: URL): Promise<JsonObject[]> {
  const { entries, count, enabled } = asObject(record.files)
  const files = itemsOf(Array.isArray(record.files) ? record.files : entries)
  if (enabled === false || (files.length > 0 && !(Number(count) > files.length))) return files

  const listed = await allPages(list, async (url) => {
    const page = await getJson(web, url)
    const next = asText(asObject(page.links).next)
    return { items: itemsOf(page.entries), next: next ? httpUrl(next, url) : undefined }
  }).catch((error: unknown) => {
    const access = asObject(record.access).files ?? asObject(record.metadata).access_right
    if (!(error instanceof WebError) || !/restricted|embargoed|closed/.test(asText(access) ?? ''))
      throw error
    throw new WebError('ACCESS_DENIED', `the record's files are restricted; ${SIGN_IN}`, list)
  })
  if (!(Number(count) > listed.length)) return listed
  const reason = `lists ${listed.length} files, where the record has ${Number(count)}; run this again later`
  throw new WebError('INVALID_CATALOG', reason, list)
}
