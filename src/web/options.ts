/** How to reach an address on the web. */
export interface WebOptions {
  /** Sent only to the site of the address, and never from https to http. They appear in no message. */
  readonly headers?: Readonly<Record<string, string>>
  /** The site that `headers` are for, where the address does not say, as with a Metalink on disk. */
  readonly headerSite?: string
  /** Milliseconds of silence after which a request is tried again. The default is 30,000. */
  readonly timeout?: number
  /** How often to try again without getting any further. The default is 5. */
  readonly retries?: number
  /** The default is `https://doi.org`. */
  readonly doiResolver?: string
  /** The host that answers for Figshare's pages. The default is `https://api.figshare.com`. */
  readonly figshareApi?: string
}
