// The caller's headers hold secrets, so they go to one site alone.
import { percentDecoded } from '../catalog/paths.js'
import { invalidArgument } from '../util/errors.js'

export type HeaderMap = Readonly<Record<string, string>>

// RFC 9110, 5.1 and 5.5.
const NAME = /^[\w!#$%&'*+.^`|~-]+$/
const VALUE = /^[\t\x20-\x7e\x80-\xff]*$/
/** These would change which bytes arrive, or how the connection works. */
const RESERVED =
  /^(range|if-range|accept-encoding|connection|keep-alive|upgrade|expect|content-length|transfer-encoding|proxy-authorization)$/

/** The headers under lower-case names, with any password of `site` among them. */
export function checkedHeaders(given: HeaderMap = {}, site?: URL): HeaderMap {
  const headers: Record<string, string> = {}
  if (site?.username) {
    const pair = percentDecoded(`${site.username}:${site.password}`)
    headers.authorization = `Basic ${Buffer.from(pair).toString('base64')}`
  }
  for (const [spelling, value] of Object.entries(given)) {
    const name = spelling.toLowerCase()
    if (!NAME.test(name) || !VALUE.test(value))
      throw invalidArgument('a header has a character that HTTP does not allow; type it again')
    if (RESERVED.test(name)) throw invalidArgument(`the header ${name} cannot be set; leave it out`)
    headers[name] = value
  }
  return headers
}

/** Whether `url` is of `site`. On the usual ports, https may stand in for http, but never the reverse. */
export function isOfSite(url: URL, site: URL, withSubdomains = false): boolean {
  const isUpgrade = url.protocol === 'https:' && url.port === ''
  return (
    (url.protocol === site.protocol || isUpgrade) &&
    url.port === site.port &&
    (url.hostname === site.hostname ||
      (withSubdomains && url.hostname.endsWith(`.${site.hostname}`)))
  )
}
