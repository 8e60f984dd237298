// The files that a folder's web page links to.
import { MiB } from '../util/bytes.js'
import { codeOf } from '../util/errors.js'
import { beside, fileNameOf, httpUrl, shown } from './address.js'
import type { WebClient } from './client.js'
import { isWebPage, WebError } from './failures.js'

const INDEX_BYTES = 2 * MiB

/** By their names. Nothing, if the folder has no page. */
export async function linksInFolder(
  web: WebClient,
  folder: URL
): Promise<Map<string, URL> | undefined> {
  const page = await web
    .read(folder, { limit: INDEX_BYTES, retries: 0 })
    .catch((error: unknown) => {
      if (!(error instanceof WebError) && codeOf(error) !== 'LIMIT_EXCEEDED') throw error
    })
  if (!page || !isWebPage(page.headers, page.bytes)) return undefined

  const { Parser } = await import('htmlparser2')
  const targets: string[] = []
  let base: URL | undefined
  new Parser({
    onopentag(name, { href }) {
      if (href === undefined) return
      if (name === 'base') base ??= httpUrl(href, folder)
      else targets.push(href)
    }
  }).end(textOf(page.bytes, page.headers['content-type']))

  const links = targets
    .flatMap((target) => httpUrl(target, base ?? folder) ?? [])
    .filter((link) => shown(beside(link, '')) === shown(folder))
  return new Map(links.map((link) => [fileNameOf(link), new URL(link.origin + link.pathname)]))
}

/** In the encoding that its type or its start names, or else in UTF-8. */
function textOf(page: Buffer, type = ''): string {
  const charset = /charset=["']?([\w-]+)/i.exec(`${type} ${page.toString('latin1', 0, 1024)}`)?.[1]
  try {
    return new TextDecoder(charset).decode(page)
  } catch {
    return page.toString()
  }
}
