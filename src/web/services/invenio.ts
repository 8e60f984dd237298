// Zenodo, and other InvenioRDM sites.
import { fileRow } from '../../catalog/formats/services/zenodo.js'
import { encodePath, percentDecoded } from '../../catalog/paths.js'
import { NAMELESS, withFields } from '../../catalog/rows.js'
import { asObject, asText, type JsonObject } from '../../catalog/text/json.js'
import { httpUrl } from '../address.js'
import type { WebClient } from '../client.js'
import { isRefusal, SIGN_IN, WebError } from '../failures.js'
import {
  allPages,
  getJson,
  itemsOf,
  notARecord,
  oneFileOf,
  timeOf,
  type Service
} from './service.js'

const PATH = /^(?:(\/api)?\/records?\/|\/doi\/10\.\d+\/zenodo\.)([\w-]+)(?:\/files(?:\/(.+))?)?\/?$/

/** That of a share link, and a user's own. */
const TOKENS = { names: ['token', 'access_token'], paths: /^\/(api|records?)\// }
/** Where sites from before InvenioRDM keep a record's files. */
const BUCKET = /\/api\/files\//

export const invenio: Service = (url) => {
  const [, isApi, given, file] = PATH.exec(url.pathname) ?? []
  if (!given) return undefined
  const only = file && percentDecoded(isApi ? file.replace(/\/content$/, '') : file)
  const mayBeDraft = url.searchParams.get('preview') === '1' && url.searchParams.has('token')

  return {
    isLink: only !== undefined,
    tokens: TOKENS,

    async list(web) {
      const api = new URL(`/api/records/${given}`, url)
      const draft = mayBeDraft ? await draftOf(web, api) : undefined
      const record = draft ?? (await getJson(web, api))
      if (!record.files && !record.metadata) throw notARecord(api)
      // The id of all versions leads to the latest, whose files lie under its own id.
      const id = typeof record.id === 'number' ? record.id : (asText(record.id) ?? given)
      const list = new URL(
        `/api/records/${encodeURIComponent(id)}${draft ? '/draft' : ''}/files`,
        url
      )
      const bucket = linksIn(record, ['files', 'bucket']).find((link) => BUCKET.test(link))

      const files = await filesOf(web, record, bucket ? new URL(bucket) : list)
      const rows = files.map((file) => {
        const row = fileRow(file) ?? NAMELESS
        const usual = `${list.href}/${encodePath(row.path)}/content`
        // In InvenioRDM's own form, `self` is the file's description.
        const isOlder = Array.isArray(record.files) || bucket
        const own = linksIn(file, isOlder ? ['download', 'self'] : []).slice(0, 1)
        // A site that has moved to InvenioRDM may still give its old links, which are dead.
        const urls = [...new Set(file.bucket || bucket ? [...own, usual] : [usual, ...own])]
        return withFields(row, { urls, mtime: timeOf(file.updated) })
      })
      return only ? oneFileOf(rows, only) : { rows }
    }
  }
}

/** Nothing, if it has been published since the link was made. */
async function draftOf(web: WebClient, record: URL): Promise<JsonObject | undefined> {
  return getJson(web, new URL(`${record.href}/draft`)).catch((error: unknown) => {
    if (!isRefusal(error)) throw error
    return undefined
  })
}

/** They are printed and kept, so a token that the site has put in them is taken out. */
function linksIn(item: JsonObject, names: readonly string[]): string[] {
  return names.flatMap((name) => {
    const link = httpUrl(asText(asObject(item.links)[name]) ?? '')
    for (const token of TOKENS.names) link?.searchParams.delete(token)
    return link?.href ?? []
  })
}

/** A record has its files as a list, or as a map that may be partial, or leaves them to `list`. */
async function filesOf(web: WebClient, record: JsonObject, list: URL): Promise<JsonObject[]> {
  const { entries, count, enabled } = asObject(record.files)
  const files = itemsOf(Array.isArray(record.files) ? record.files : entries)
  if (enabled === false || (files.length > 0 && !(Number(count) > files.length))) return files

  const listed = await allPages(list, async (url) => {
    const page = await getJson(web, url)
    const next = asText(asObject(page.links).next)
    return {
      items: itemsOf(page.entries ?? page.contents),
      next: next ? httpUrl(next, url) : undefined
    }
  }).catch((error: unknown) => {
    const access = asObject(record.access).files ?? asObject(record.metadata).access_right
    if (!(error instanceof WebError) || !/restricted|embargoed|closed/.test(asText(access) ?? ''))
      throw error
    const reason = `the record's files are restricted; ${SIGN_IN}`
    throw new WebError('ACCESS_DENIED', reason, list, { said: error.said })
  })
  if (!(Number(count) > listed.length)) return listed
  const reason = `lists ${listed.length} files, where the record has ${Number(count)}; run this again later`
  throw new WebError('INVALID_CATALOG', reason, list)
}
