// What a service is, and what the services share.
import { limitError } from '../../catalog/limits.js'
import type { CatalogRow } from '../../catalog/rows.js'
import { asObject, type JsonObject } from '../../catalog/text/json.js'
import { shown } from '../address.js'
import type { WebClient } from '../client.js'
import { isWebPage, WebError, webPageError } from '../failures.js'

/** Says from the shape of a URL alone whether it could be one of this service's records. */
export type Service = (url: URL) => Lookup | undefined

export interface Lookup {
  /** Whether other sites have plain files at such paths. */
  readonly mayBeFile?: boolean
  /** Set if the URL is that of one file of the record. */
  readonly only?: string
  /** Asks the service. Each record has its `urls`. */
  rows(web: WebClient, options: { readonly originals?: boolean }): Promise<CatalogRow[]>
}

const MOST_PAGES = 1000

export async function getJson(web: WebClient, url: URL): Promise<JsonObject> {
  const { bytes, headers } = await web.read(url)
  try {
    return asObject(JSON.parse(new TextDecoder().decode(bytes)))
  } catch {
    throw isWebPage(headers, bytes) ? webPageError(url, 'record') : notARecord(url)
  }
}

export function notARecord(url: URL): WebError {
  const reason = 'the answer is not a record of a service that we know; check the address'
  return new WebError('INVALID_CATALOG', reason, url, { httpStatus: 200 })
}

/** The objects in a list, or the values of a map. */
export function itemsOf(list: unknown): JsonObject[] {
  return Object.values(asObject(list)).map(asObject)
}

export interface Page {
  readonly items: readonly JsonObject[]
  readonly next?: URL
}

/** The items of every page. A page with nothing new is the last, as from a server that has no paging. */
export async function allPages(
  first: URL,
  read: (url: URL, number: number) => Promise<Page>
): Promise<JsonObject[]> {
  const all = new Map<string, JsonObject>()
  for (let url = first, number = 1; number <= MOST_PAGES; number++) {
    const { items, next } = await read(url, number)
    const before = all.size
    for (const item of items) all.set(JSON.stringify(item), item)
    if (!next || all.size === before) return [...all.values()]
    url = next
  }
  throw limitError(shown(first), `has over ${MOST_PAGES} pages`)
}

/** A time in ISO 8601, in milliseconds. These services leave out the zone, and mean UTC. */
export function timeOf(value: unknown): number | undefined {
  if (typeof value !== 'string') return undefined
  return Date.parse(/T[\d:.]+$/.test(value) ? `${value}Z` : value) || undefined
}
