// A model, a data set or a space on Hugging Face, or on the hub that HF_ENDPOINT names.
import { encodePath, folderOf, percentDecoded } from '../../catalog/paths.js'
import { NAMELESS, toRow, withFields, type CatalogRow } from '../../catalog/rows.js'
import { asObject, asText, type JsonObject } from '../../catalog/text/json.js'
import { httpUrl, shown } from '../address.js'
import type { WebClient } from '../client.js'
import { isRefusal, SIGN_IN, WebError } from '../failures.js'
import { linksOf } from '../link-header.js'
import {
  allPages,
  getJson,
  itemsOf,
  jsonIn,
  noSuchFile,
  notARecord,
  oneFileOf,
  type Service
} from './service.js'

// The oldest repositories have no owner in their names.
const REPOSITORY = /(?:(datasets|spaces)\/)?((?:[\w.-]+\/)??[\w.-]+)/.source
const VIEW = /(tree|blob|resolve)\/(refs\/(?:pr|convert)\/[^/]+|[^/]+)(?:\/(.+?))?/.source
const PAGE = new RegExp(`^${REPOSITORY}(?:/${VIEW})?/?$`)
const HIDDEN = 'the hub hides its digest until you have been given access to the repository'

export const huggingFace: Service = (url) => {
  const hub = hubOf(url)
  const [, kind, name, view = 'tree', revision = 'main', rest = ''] =
    (hub && PAGE.exec(url.pathname.slice(hub.pathname.length))) ?? []
  if (!hub || !name) return undefined
  const api = new URL(`api/${kind ?? 'models'}/${name}/`, hub)
  const home = new URL(`${kind ? `${kind}/` : ''}${name}/`, hub)
  const path = percentDecoded(rest)
  const isFile = view !== 'tree' && path !== ''

  return {
    isLink: isFile && view === 'resolve',

    async list(web) {
      web.credentials.trustPartner(url, hub)
      const commit = await commitOf(web, api, percentDecoded(revision))
      web.options.onNote?.(`${shown(url)} is taken at commit ${commit}`)
      const folder = isFile ? folderOf(path) : path
      const tree = `tree/${commit}${folder && `/${encodePath(folder)}`}?recursive=${!isFile}`
      const entries = await entriesOf(web, new URL(tree, api), isFile ? path : undefined)
      const rows = entries
        .filter(({ type }) => type !== 'directory')
        .map((entry) => rowOf(entry, `${home.href}resolve/${commit}`))

      if (isFile) {
        const file = oneFileOf(rows, path)
        if (!file) throw noSuchFile(url)
        return file
      }
      const prefix = folder && `${folder}/`
      const inside = rows.filter(({ path }) => path.startsWith(prefix) || path === '')
      return { rows: inside.map((row) => ({ ...row, path: row.path.slice(prefix.length) })) }
    }
  }
}

/** Any site has paths of two parts, so a hub is known by its host. */
function hubOf(url: URL): URL | undefined {
  if (/^((www\.)?huggingface|hf)\.co$/.test(url.host)) return new URL('https://huggingface.co')
  const named = httpUrl((process.env.HF_ENDPOINT ?? '').replace(/\/*$/, '/'))
  const isThere = named?.origin === url.origin && url.pathname.startsWith(named.pathname)
  return isThere ? new URL(named.origin + named.pathname) : undefined
}

async function commitOf(web: WebClient, api: URL, revision: string): Promise<string> {
  const url = new URL(`revision/${encodeURIComponent(revision)}`, api)
  const { sha } = await getJson(web, url).catch((error: unknown) => {
    // The hub does not tell strangers which private repositories exist.
    if (!isRefusal(error) || error.httpStatus !== 401) throw error
    const reason = `there is no such repository, or it is private or gated; check its name, and ${SIGN_IN} (HTTP 401)`
    throw new WebError('ACCESS_DENIED', reason, url, { httpStatus: 401, said: error.said })
  })
  if (typeof sha !== 'string' || !/^[\da-f]{40,64}$/.test(sha)) throw notARecord(url)
  return sha
}

/** All of them, or the pages up to the one that has `wanted`. */
function entriesOf(web: WebClient, tree: URL, wanted?: string): Promise<JsonObject[]> {
  return allPages(tree, async (url) => {
    const page = await web.read(url)
    const list = jsonIn(page, url)
    if (!Array.isArray(list)) throw notARecord(url)
    const items = itemsOf(list)
    const isFound = wanted !== undefined && items.some(({ path }) => path === wanted)
    const next = isFound ? undefined : linksOf(page, 'next')[0]?.url
    return { items, next, hasMore: next !== undefined }
  })
}

function rowOf(entry: JsonObject, root: string): CatalogRow {
  const path = asText(entry.path)
  if (!path) return NAMELESS
  if (entry.type !== 'file') return { path, skipped: 'neither a file nor a folder' }
  // The git id of a large file is that of a short pointer to it.
  const { oid, size = entry.size } = entry.lfs ? asObject(entry.lfs) : entry
  const urls = [`${root}/${encodePath(path)}`]
  if (/^\*+$/.test(asText(oid) ?? ''))
    return withFields(toRow(path, size, []), { urls, unusable: HIDDEN })
  return withFields(toRow(path, size, [[entry.lfs ? 'sha2-256' : 'git-sha1', oid]]), { urls })
}
