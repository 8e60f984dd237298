// A folder's page as `serve` gives it, whose Link header names a list of all the files below it.
import { isRecord, withFields, type CatalogRow } from '../catalog/rows.js'
import { beside, httpUrl } from './address.js'
import type { WebClient } from './client.js'
import { isRefusal, isWebPage, WebError, webPageError } from './failures.js'
import { rowsOf } from './held-rows.js'
import { linksOf } from './link-header.js'
import { openList } from './web-list.js'

export const LIST_TYPE = 'application/jsonl'

/** The header's value. The list's paths start from `anchor`, or else from the page (RFC 8288). */
export function listLink(list: string, anchor?: string): string {
  return `<${list}>; rel="describedby"; type="${LIST_TYPE}"${anchor ? `; anchor="${anchor}"` : ''}`
}

/** Whether it is worth a request to find out. `isOfService` says that it has a record's shape too. */
export function mayBeServedFolder({ pathname }: URL, isOfService: boolean): boolean {
  if (isOfService) return /\/files\/(.*\/)?$/.test(pathname)
  // Digits after the last dot are more often a version or a date than a file's type.
  return /\/$|\/files(\/(.*\/)?([^./]+|[^/]*\.\d+))?$/.test(pathname)
}

/** Nothing, unless the page names such a list. */
export async function servedRows(web: WebClient, url: URL): Promise<CatalogRow[] | undefined> {
  const { signal, onNote } = web.options
  const page = await web.peek(url).catch((error: unknown) => {
    // If it may be a file, the request for that will tell what is wrong.
    if (!isRefusal(error) && !(error instanceof WebError && !url.pathname.endsWith('/')))
      throw error
  })
  for (const { url: list, parameter } of page ? linksOf(page, 'describedby') : []) {
    const folder = httpUrl(parameter('anchor') ?? '', page!.url)
    if (parameter('type') !== LIST_TYPE || !folder?.pathname.endsWith('/')) continue
    const { bytes } = await web.read(list)
    if (bytes.length === 0) return []
    if (isWebPage({}, bytes)) throw webPageError(list, 'file')
    const rows = await rowsOf(await openList(list, bytes, undefined, { signal, onNote }))
    return rows.map((row) =>
      isRecord(row) ? withFields(row, { urls: [beside(folder, row.path).href] }) : row
    )
  }
  return undefined
}
