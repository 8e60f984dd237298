import { fileRow } from '../../catalog/formats/services/dataverse.js'
import { withFields, type CatalogRow } from '../../catalog/rows.js'
import { asObject, asText, type JsonObject } from '../../catalog/text/json.js'
import { isCount } from '../../util/errors.js'
import { allPages, getJson, itemsOf, notARecord, timeOf, type Service } from './service.js'

const PAGE_SIZE = 1000

export const dataverse: Service = (url) => {
  const { pathname, searchParams } = url
  const persistentId = searchParams.get('persistentId')
  const id = persistentId ? ':persistentId' : /^\/api\/datasets\/(\d+)(\/|$)/.exec(pathname)?.[1]
  if (!id) return undefined
  const isFile = /^\/(file\.xhtml|api\/(files|access\/datafile)\/)/.test(pathname)
  const wanted = /\/versions\/([^/]+)/.exec(pathname)?.[1] ?? searchParams.get('version')
  const version = wanted === 'DRAFT' ? ':draft' : wanted

  function api(path: string, query: Record<string, string> = {}): URL {
    const search = new URLSearchParams({ ...(persistentId && { persistentId }), ...query })
    return new URL(`/api/${isFile ? 'files' : 'datasets'}/${id}/${path}?${search.toString()}`, url)
  }
  const pageAt = (offset: number): URL =>
    api(`versions/${version ?? ':latest'}/files`, { limit: `${PAGE_SIZE}`, offset: `${offset}` })

  return {
    async rows(web) {
      const first = api(version && !isFile ? `versions/${version}` : '')
      const data = asObject((await getJson(web, first)).data)
      if (Object.keys(data).length === 0) throw notARecord(first)
      // A version has all of its files, unless the site is set to leave them out.
      const whole = isFile ? [data] : asObject(data.latestVersion ?? data).files
      let offset = 0
      const files = whole
        ? itemsOf(whole)
        : await allPages(pageAt(0), async (page) => {
            const items = itemsOf((await getJson(web, page)).data)
            return { items, next: pageAt((offset += items.length)) }
          })
      return files.map((item) => rowOf(item, url.origin))
    }
  }
}

function rowOf(item: JsonObject, origin: string): CatalogRow {
  const file = asObject(item.dataFile)
  const row = fileRow(item)
  if (!isCount(file.id)) return { path: row.path, malformed: "an item lacks its file's id" }
  // The checksum of an ingested table is that of the original upload.
  const isIngested = asText(file.originalFileName) ?? asText(file.originalFileFormat)
  const urls = [`${origin}/api/access/datafile/${file.id}${isIngested ? '?format=original' : ''}`]
  const mtime = timeOf(file.creationDate)
  return withFields(row, { urls, mtime, ...(isIngested && { remark: undefined }) })
}
