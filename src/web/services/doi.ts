import { encodePath, percentDecoded } from '../../catalog/paths.js'
import { asObject, asText } from '../../catalog/text/json.js'
import { codeOf, HashesError } from '../../util/errors.js'
import { givenUrl, httpUrl } from '../address.js'
import type { WebClient } from '../client.js'
import { getJson, itemsOf } from './service.js'

export function doiIn(address: string): string | undefined {
  const linked = /^https?:\/\/(?:dx\.|www\.)?doi\.org\/(10\.[^?#]+)/i.exec(address)?.[1]
  return linked ? percentDecoded(linked) : /^doi:(10\..+)$/i.exec(address.trim())?.[1]
}

/** The page that a DOI stands for. */
export async function resolveDoi(web: WebClient, doi: string): Promise<URL> {
  const resolver = givenUrl(web.options.doiResolver ?? 'https://doi.org', 'the DOI resolver')
  const api = new URL(`/api/handles/${encodePath(doi)}`, resolver)
  const handle = await getJson(web, api).catch((error: unknown) => {
    if (codeOf(error) !== 'NOT_FOUND') throw error
  })
  const value = itemsOf(handle?.values).find(({ type }) => type === 'URL')
  const page = httpUrl(asText(asObject(value?.data).value) ?? '')
  if (page) return page
  const reason = 'there is no such DOI, or it leads to no web page; check its spelling'
  throw new HashesError('NOT_FOUND', reason, { path: `doi:${doi}` })
}
