import { fileRows } from '../../catalog/formats/services/figshare.js'
import { asText, type JsonObject } from '../../catalog/text/json.js'
import { givenUrl, httpUrl } from '../address.js'
import { SIGN_IN, WebError } from '../failures.js'
import { isPrivateHost } from '../private-hosts.js'
import {
  allPages,
  getJson,
  itemsOf,
  noSuchFile,
  notARecord,
  oneFileOf,
  type Service
} from './service.js'

const API = /^\/v2\/articles\/(\d+)(?:\/versions\/(\d+))?(?:\/files)?\/?$/
// A title can be a number too, and then only its length tells an id from a version.
const PAGE = /^\/articles\/(?:[^/]+\/)*?(\d+)(?:\/(\d{1,3}))?\/?$/
const PAGE_SIZE = 100

export const figshare: Service = (url) => {
  const isApi = API.test(url.pathname)
  const [, id, version] = (isApi ? API : PAGE).exec(url.pathname) ?? []
  if (!id) return undefined

  return {
    async list(web) {
      const { figshareApi } = web.options
      const isOwnApi = isApi || (!figshareApi && isPrivateHost(url.hostname))
      const host = isOwnApi
        ? url
        : givenUrl(figshareApi ?? 'https://api.figshare.com', "Figshare's API")
      const api = new URL(`/v2/articles/${id}${version ? `/versions/${version}` : ''}`, host)
      const article = await getJson(web, api)
      if (!('id' in article || 'files' in article) || !(isOwnApi || isPageOf(article, url)))
        throw notARecord(url)

      // The article's own list stops at 10 files.
      const pageAt = (page: number): URL =>
        new URL(`${api.pathname}/files?page=${page}&page_size=${PAGE_SIZE}`, api)
      const files = await allPages(pageAt(1), async (page, number) => {
        const list = await getJson(web, page)
        if (!Array.isArray(list)) throw notARecord(page)
        return { items: itemsOf(list), next: pageAt(number + 1) }
      })
      if (files.length === 0 && (article.is_embargoed || article.is_confidential))
        throw new WebError('ACCESS_DENIED', `the article's files are restricted; ${SIGN_IN}`, url)
      const rows = fileRows(files, article.folder_structure)
      const shownId = url.searchParams.get('file')
      if (!shownId) return { rows }
      const row = rows[files.findIndex((file) => String(file.id) === shownId)]
      const file = row && oneFileOf([row], row.path)
      if (!file) throw noSuchFile(url)
      return file
    }
  }
}

/** Any site can have a page at /articles/…/<number>, which is then no reason to take Figshare's. */
function isPageOf(article: JsonObject, { hostname }: URL): boolean {
  const pages = [article.url_public_html, article.figshare_url].flatMap(
    (page) => httpUrl(asText(page) ?? '')?.hostname ?? []
  )
  return /(^|\.)figshare\.com$/.test(hostname) || pages.length === 0 || pages.includes(hostname)
}
