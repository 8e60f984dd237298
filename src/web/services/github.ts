// A release on GitHub, or on a GitHub Enterprise Server.
import { percentDecoded } from '../../catalog/paths.js'
import {
  isRecord,
  labelledRow,
  NAMELESS,
  withFields,
  type CatalogRecord,
  type CatalogRow
} from '../../catalog/rows.js'
import { asText, type JsonObject } from '../../catalog/text/json.js'
import { noop } from '../../util/async.js'
import { httpUrl } from '../address.js'
import type { Reading, WebClient } from '../client.js'
import { isRefusal, isWebPage, SIGN_IN, WebError } from '../failures.js'
import { withListedDigests } from '../listed-digests.js'
import {
  getJson,
  itemsOf,
  notARecord,
  noteRefusal,
  oneFileOf,
  timeOf,
  type Service
} from './service.js'

// A tag can hold slashes, and an asset's name cannot.
const RELEASE = /^\/(?<repository>[\w.-]+\/[\w.-]+)\/releases\/(?:latest|tag\/(?<tag>.+?))\/?$/
const ASSET =
  /^\/(?<repository>[\w.-]+\/[\w.-]+)\/releases\/(?:latest\/download|download\/(?<tag>.+))\/(?<name>[^/]+)$/

export const github: Service = (url) => {
  const { repository, tag, name } =
    (ASSET.exec(url.pathname) ?? RELEASE.exec(url.pathname))?.groups ?? {}
  if (!repository) return undefined
  const isGitHub = /^(www\.)?github\.com$/.test(url.host)
  const root = isGitHub ? 'https://api.github.com' : `${url.origin}/api/v3`
  const release = tag ? `tags/${encodeURIComponent(percentDecoded(tag))}` : 'latest'
  const api = new URL(`${root}/repos/${repository}/releases/${release}`)

  async function assets(web: WebClient, reading?: Reading): Promise<CatalogRow[]> {
    web.credentials.trustPartner(url, api)
    const { assets, tag_name: tagName } = await getJson(web, api, reading)
    if (!Array.isArray(assets)) throw notARecord(api)
    if (!tag && typeof tagName === 'string')
      web.options.onNote?.(`the latest release is ${web.quoted(tagName, api)}`)
    return itemsOf(assets).map((asset) => rowOf(web, asset))
  }

  if (!name) {
    return {
      async list(web) {
        const all = await assets(web).catch(async (error: unknown) => {
          if (!isRefusal(error)) throw error
          if (!isGitHub && (await isPlainFile(web, url))) return undefined
          throw error.code === 'NOT_FOUND' ? noSuchRelease(url, error) : error
        })
        return all && { rows: await withListedDigests(web, all, all) }
      }
    }
  }

  /** The link works without the API, so that is asked once, and never waited for. */
  const assetsIfGiven = (web: WebClient): Promise<CatalogRow[] | undefined> =>
    assets(web, { retries: 0, isOptional: true }).catch((error: unknown) => {
      if (!(error instanceof WebError)) throw error
      noteRefusal(web, error)
      return undefined
    })
  return {
    isLink: true,

    async list(web) {
      const all = (await assetsIfGiven(web)) ?? []
      const file = oneFileOf(all, percentDecoded(name))
      return file && { ...file, rows: await withListedDigests(web, file.rows, all) }
    },

    async neighbours(web) {
      const all = await assetsIfGiven(web)
      return all && new Map(all.filter(isRecord).flatMap(linkByName))
    }
  }
}

function linkByName({ path, urls: [link] = [] }: CatalogRecord): [string, URL][] {
  return link ? [[path, new URL(link)]] : []
}

function rowOf(web: WebClient, asset: JsonObject): CatalogRow {
  const path = asText(asset.name)
  if (!path) return NAMELESS
  if ((asset.state ?? 'uploaded') !== 'uploaded')
    return { path, skipped: 'its upload is unfinished' }
  const [algorithm, digest] = asText(asset.digest)?.split(':') ?? []
  const row = labelledRow(path, asset.size, algorithm ? [[algorithm, digest]] : [])

  const [link, inApi] = [asset.browser_download_url, asset.url].map((text) =>
    httpUrl(asText(text) ?? '')
  )
  // A private asset comes only from the API, where a public one would use up the limit on requests.
  const mayBePrivate = inApi && 'authorization' in web.credentials.headersFor(inApi)
  if (mayBePrivate) web.alwaysSend(inApi, { accept: 'application/octet-stream' })
  const urls = [link, mayBePrivate ? inApi : undefined].flatMap((url) => url?.href ?? [])
  return withFields(row, { urls, mtime: timeOf(asset.updated_at) })
}

async function isPlainFile(web: WebClient, url: URL): Promise<boolean> {
  const answer = await web.peek(url).catch(noop)
  return answer !== undefined && !isWebPage(answer.headers)
}

function noSuchRelease(url: URL, { said }: WebError): WebError {
  const reason = `there is no such release, or it is private, or this site is no GitHub; check the address, and ${SIGN_IN}`
  return new WebError('NOT_FOUND', reason, url, { said })
}
