// What a service is, and what the services share.
import { limitError } from '../../catalog/limits.js'
import type { CatalogRow } from '../../catalog/rows.js'
import { asObject, type JsonObject } from '../../catalog/text/json.js'
import { shown } from '../address.js'
import type { Answer, Reading, WebClient } from '../client.js'
import type { QueryTokens } from '../credentials.js'
import { isWebPage, WebError, webPageError } from '../failures.js'

/** Says from the shape of a URL alone whether it could be one of this service's records. */
export type Service = (url: URL) => Lookup | undefined

export interface Lookup {
  /** Whether other sites have plain files at such paths. */
  readonly mayBeFile?: boolean
  /** Whether the URL gives the bytes of one file, and so works without the service. */
  readonly isLink?: boolean
  readonly tokens?: QueryTokens
  /** Asks the service. Nothing, if the URL turns out to be none of its records or files. */
  list(web: WebClient, options: { readonly originals?: boolean }): Promise<Listing | undefined>
  /** For a link: the files that lie beside it, by their names, where no index page shows them. */
  neighbours?(web: WebClient): Promise<ReadonlyMap<string, URL> | undefined>
}

export interface Listing {
  /** Each record has its `urls`. */
  readonly rows: CatalogRow[]
  /** Whether the URL names one file of a record. */
  readonly isOneFile?: boolean
}

const MOST_PAGES = 1000

/** The file at `path` among a record's rows, without its folder. Nothing, if there is none. */
export function oneFileOf(all: readonly CatalogRow[], path: string): Listing | undefined {
  const rows = all
    .filter((row) => row.path === path && !('skipped' in row))
    .map((row) => ({ ...row, path: path.replace(/^.*\//s, '') }))
  return rows.length > 0 ? { rows, isOneFile: true } : undefined
}

export function noSuchFile(url: URL): WebError {
  return new WebError('NOT_FOUND', 'the record has no such file; check the address', url)
}

export async function getJson(web: WebClient, url: URL, reading?: Reading): Promise<JsonObject> {
  return jsonIn(await web.read(url, reading), url)
}

export function jsonIn(
  { bytes, headers }: Answer & { readonly bytes: Buffer },
  url: URL
): JsonObject {
  try {
    return asObject(JSON.parse(new TextDecoder().decode(bytes)))
  } catch {
    throw isWebPage(headers, bytes) ? webPageError(url, 'record') : notARecord(url)
  }
}

/** Says why a URL is taken without its record, unless the site simply has no such service. */
export function noteRefusal(web: WebClient, error: unknown): void {
  if (!(error instanceof WebError) || error.code === 'NOT_FOUND' || error.httpStatus === 200) return
  web.options.onNote?.(`going on without its record: ${error.message}`)
}

export function notARecord(url: URL, said?: string): WebError {
  const reason = 'the answer is not a record of a service that we know; check the address'
  return new WebError('INVALID_CATALOG', reason, url, { httpStatus: 200, said })
}

/** The objects in a list, or the values of a map. */
export function itemsOf(list: unknown): JsonObject[] {
  return Object.values(asObject(list)).map(asObject)
}

export interface Page {
  readonly items: readonly JsonObject[]
  readonly next?: URL
  /** Set if the server itself says that there is more, which even an empty page may do. */
  readonly hasMore?: boolean
}

/** The items of every page. A page with nothing new is the last, as from a server that has no paging. */
export async function allPages(
  first: URL,
  read: (url: URL, number: number) => Promise<Page>
): Promise<JsonObject[]> {
  const all = new Map<string, JsonObject>()
  for (let url = first, number = 1; number <= MOST_PAGES; number++) {
    const { items, next, hasMore } = await read(url, number)
    const before = all.size
    for (const item of items) all.set(JSON.stringify(item), item)
    if (!next || (all.size === before && !hasMore)) return [...all.values()]
    url = next
  }
  throw limitError(shown(first), `has over ${MOST_PAGES} pages`)
}

/** A time in ISO 8601, in milliseconds. These services leave out the zone, and mean UTC. */
export function timeOf(value: unknown): number | undefined {
  if (typeof value !== 'string') return undefined
  return Date.parse(/T[\d:.]+$/.test(value) ? `${value}Z` : value) || undefined
}
