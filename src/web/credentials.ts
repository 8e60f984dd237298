// Which of the caller's secrets go with which request, and how they are kept out of messages.
import { percentDecoded } from '../catalog/paths.js'
import { checkedHeaders, isOfSite, type HeaderMap } from './site-headers.js'

/** Parameters in an address's query that let its holder in, as those of a share link do. */
export interface QueryTokens {
  readonly names: readonly string[]
  /** The paths that take them. A signed address on the same site would be spoiled by one. */
  readonly paths: RegExp
}

/** Anything shorter is no secret, and would be found in ordinary words. */
const SHORTEST_SECRET = 4

export class Credentials {
  #headers: HeaderMap
  #site: URL | undefined
  #withSubdomains = false
  #partner: URL | undefined
  #link: (QueryTokens & { readonly url: URL }) | undefined
  readonly #addresses: URL[] = []

  constructor(private readonly given: HeaderMap | undefined) {
    this.#headers = checkedHeaders(given)
  }

  /** Says which site the caller's headers are for. A later call can only add that site's password. */
  setSite(url: URL): void {
    this.#addresses.push(url)
    this.#site ??= url
    if (!isOfSite(url, this.#site)) return
    this.#headers = { ...this.#headers, ...checkedHeaders(this.given, url) }
    if (url.hostname === 'archive.org') this.trustSubdomains(url)
  }

  /** The Internet Archive keeps its files on subdomains, which need the headers that it was given. */
  trustSubdomains({ hostname }: URL): void {
    this.#withSubdomains ||= hostname === this.#site?.hostname
  }

  /** If the headers are for the site of `page`, they also go to the same service's host `partner`. */
  trustPartner(page: URL, partner: URL): void {
    if (this.#site && isOfSite(page, this.#site)) this.#partner = partner
  }

  /** The tokens of `url` are added to requests as they are sent, so that no row has to hold them. */
  keepTokens(url: URL, tokens: QueryTokens): void {
    this.#link = { ...tokens, url }
  }

  headersFor(url: URL): HeaderMap {
    const isOwn = this.#site && isOfSite(url, this.#site, this.#withSubdomains)
    return isOwn || (this.#partner && isOfSite(url, this.#partner)) ? this.#headers : {}
  }

  /** The URL to send. A token that a link or a redirect would carry to another site is taken out. */
  withTokens(url: URL, isDowngraded: boolean): URL {
    const link = this.#link
    if (!link) return url
    const sent = new URL(url)
    for (const name of link.names) {
      const token = link.url.searchParams.get(name)
      if (!token) continue
      if (isDowngraded || !isOfSite(url, link.url)) {
        if (url.searchParams.has(name, token)) sent.searchParams.delete(name, token)
      } else if (link.paths.test(url.pathname) && !url.searchParams.has(name))
        sent.searchParams.set(name, token)
    }
    return sent
  }

  /** A server's words, which may repeat what it was sent, without our secrets or those of `asked`. */
  redacted(text: string, asked: URL): string {
    const inHeaders = Object.values(this.#headers).flatMap((value) => {
      const secret = value.replace(/^(basic|bearer|token|low) +/i, '')
      return [secret, ...secret.split(/[\s;:=,"]+/)]
    })
    const secrets = [...inHeaders, ...[...this.#addresses, asked].flatMap(secretsIn)]
      .filter(({ length }) => length >= SHORTEST_SECRET)
      .flatMap((secret) => [secret, encodeURIComponent(secret)])
      .sort((a, b) => b.length - a.length)
    return secrets.reduce((left, secret) => left.replaceAll(secret, '***'), text)
  }
}

function secretsIn({ username, password, searchParams }: URL): string[] {
  const values = [...searchParams].flatMap(([name, value]) =>
    name === 'persistentId' ? [] : value
  )
  return [percentDecoded(password || username), ...values]
}
