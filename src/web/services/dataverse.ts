import { fileRows } from '../../catalog/formats/services/dataverse.js'
import { withFields, type CatalogRow } from '../../catalog/rows.js'
import { asObject, asText, type JsonObject } from '../../catalog/text/json.js'
import { isCount } from '../../util/errors.js'
import type { WebClient } from '../client.js'
import { isRefusal } from '../failures.js'
import {
  allPages,
  getJson,
  itemsOf,
  notARecord,
  timeOf,
  type Listing,
  type Service
} from './service.js'

const PAGE_SIZE = 1000
const OF_FILE = /^\/(file\.xhtml|api\/(files|access\/datafile)\/)/
const OF_DATASET = /^\/(dataset\.xhtml|api\/datasets\/)/
const NUMBERED = /^\/api\/(?:datasets\/(\d+)(?:\/|$)|(?:files|access\/datafile)\/(\d+)\/?$)/
const TOKENS = { names: ['key'], paths: /^\/api\// }

/** The URL of something that the API has about one dataset or file. */
type Api = (kind: 'datasets' | 'files', path?: string, query?: Record<string, string>) => URL

export const dataverse: Service = (url) => {
  const { searchParams } = url
  const pathname = url.pathname.replace(/^\/api\/v1\/access\//, '/api/access/')
  const persistentId = searchParams.get('persistentId')
  const id = persistentId ? ':persistentId' : numberIn(pathname, searchParams)
  const isLink = !persistentId && pathname.startsWith('/api/access/')
  if (!id || (isLink && !asksForUpload(url))) return undefined
  const wanted = /\/versions\/([^/]+)/.exec(pathname)?.[1] ?? searchParams.get('version')
  const version = wanted === 'DRAFT' ? ':draft' : wanted

  const api: Api = (kind, path = '', query = {}) => {
    const search = new URLSearchParams({ ...(persistentId && { persistentId }), ...query })
    return new URL(`/api/${kind}/${id}/${path}?${search.toString()}`, url)
  }

  return {
    isLink,
    mayBeFile: !persistentId && pathname.startsWith('/api/files/'),
    tokens: TOKENS,

    async list(web) {
      if (OF_FILE.test(pathname)) return oneFile(web, api)
      try {
        return await dataset(web, api, version)
      } catch (error) {
        // A DOI leads to /citation, whether it is a dataset's or a file's.
        if (OF_DATASET.test(pathname) || !isRefusal(error)) throw error
        return oneFile(web, api).catch((second: unknown) => {
          throw isRefusal(second) && second.code !== 'ACCESS_DENIED' ? error : second
        })
      }
    }
  }
}

function numberIn(pathname: string, searchParams: URLSearchParams): string | undefined {
  if (pathname === '/file.xhtml') return /^\d+$/.exec(searchParams.get('fileId') ?? '')?.[0]
  const [, dataset, file] = NUMBERED.exec(pathname) ?? []
  return dataset ?? file
}

/** Other parameters ask for a thumbnail or a conversion, or sign the link as it is written. */
function asksForUpload({ searchParams }: URL): boolean {
  return [...searchParams].every(([name, value]) =>
    name === 'format' ? value === 'original' : ['gbrecs', 'key', 'version'].includes(name)
  )
}

async function oneFile(web: WebClient, api: Api): Promise<Listing> {
  const data = asObject((await getJson(web, api('files'))).data)
  if (!data.dataFile) throw notARecord(api('files'))
  return { rows: rowsOf([data], api('files')), isOneFile: true }
}

async function dataset(web: WebClient, api: Api, version: string | null): Promise<Listing> {
  const first = api('datasets', version ? `versions/${version}` : '')
  const data = asObject((await getJson(web, first)).data)
  if (Object.keys(data).length === 0) throw notARecord(first)
  // A version has all of its files, unless the site is set to leave them out.
  const whole = asObject(data.latestVersion ?? data).files
  if (whole) return { rows: rowsOf(itemsOf(whole), first) }

  const path = `versions/${version ?? ':latest'}/files`
  const pageAt = (offset: number): URL =>
    api('datasets', path, { limit: `${PAGE_SIZE}`, offset: `${offset}` })
  let offset = 0
  const files = await allPages(pageAt(0), async (page) => {
    const items = itemsOf((await getJson(web, page)).data)
    return { items, next: pageAt((offset += items.length)) }
  })
  return { rows: rowsOf(files, first) }
}

function rowsOf(items: readonly JsonObject[], { origin }: URL): CatalogRow[] {
  return fileRows(items).map((row, index) => {
    const file = asObject(items[index]!.dataFile)
    if (!isCount(file.id)) return { path: row.path, malformed: "an item lacks its file's id" }
    // The checksum of an ingested table is that of the original upload.
    const isIngested = asText(file.originalFileName) ?? asText(file.originalFileFormat)
    const urls = [`${origin}/api/access/datafile/${file.id}${isIngested ? '?format=original' : ''}`]
    const mtime = timeOf(file.creationDate)
    return withFields(row, { urls, mtime, ...(isIngested && { remark: undefined }) })
  })
}
