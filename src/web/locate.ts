// What an address stands for: a record of some service, a folder of `serve`, or just a URL.
import type { CatalogOptions } from '../catalog/format.js'
import type { CatalogRow } from '../catalog/rows.js'
import { badSignature } from '../catalog/signature/signer.js'
import { codeOf, HashesError } from '../util/errors.js'
import { givenUrl, shown } from './address.js'
import type { WebClient } from './client.js'
import { isRefusal, isWebPage, WebError } from './failures.js'
import { mayBeServedFolder, servedRows } from './served-folder.js'
import { dataverse } from './services/dataverse.js'
import { doiIn, resolveDoi } from './services/doi.js'
import { figshare } from './services/figshare.js'
import { github } from './services/github.js'
import { huggingFace } from './services/hugging-face.js'
import { internetArchive } from './services/internet-archive.js'
import { invenio } from './services/invenio.js'
import { noteRefusal, type Listing, type Lookup, type Service } from './services/service.js'

/** The more exact shapes come first, since an owner on a hub or a forge may be called `details`. */
const SERVICES: readonly Service[] = [
  huggingFace,
  github,
  dataverse,
  internetArchive,
  invenio,
  figshare
]

/** It has `rows` if it is a record, or the page of one of its files. */
export interface Located extends Partial<Listing> {
  readonly url: URL
  /** Set if it has the shape of a service's link to one file. The service has not been asked. */
  readonly link?: Lookup
}

type LocateOptions = Pick<CatalogOptions, 'originals' | 'key'>

export async function locate(
  web: WebClient,
  address: string,
  options: LocateOptions
): Promise<Located> {
  const doi = doiIn(address)
  const url = doi ? await pageOf(web, doi) : givenUrl(address, 'the address')
  web.credentials.setSite(url)
  const lookup = lookupFor(url)
  if (lookup?.tokens) web.credentials.keepTokens(url, lookup.tokens)
  const served = mayBeServedFolder(url, Boolean(lookup)) ? await servedRows(web, url) : undefined
  if (served) return asRecord(url, served, options)
  if (!lookup || lookup.isLink) return { url, link: lookup }

  const listing = await ask(web, lookup, options)
  return !listing || listing.isOneFile ? { url, ...listing } : asRecord(url, listing.rows, options)
}

/** Nothing, if the URL is to be taken as any other. */
export async function ask(
  web: WebClient,
  lookup: Lookup,
  options: LocateOptions = {}
): Promise<Listing | undefined> {
  try {
    return await lookup.list(web, options)
  } catch (error) {
    if (!(lookup.isLink || lookup.mayBeFile) || !saysNoRecord(error)) throw error
    noteRefusal(web, error)
    return undefined
  }
}

export function refuseKey(url: URL, { key }: LocateOptions): void {
  if (key === undefined) return
  const reason = 'is a record, which has no OpenPGP signature; leave out the "key" option (--key)'
  throw badSignature(shown(url), reason)
}

function asRecord(url: URL, rows: CatalogRow[], options: LocateOptions): Located {
  refuseKey(url, options)
  if (rows.length > 0) return { url, rows }
  const reason = 'the record has no files, or they are restricted; look at its page'
  throw new HashesError('NOT_FOUND', reason, { path: shown(url) })
}

/** Some servers fail on any path that they lack. */
function saysNoRecord(error: unknown): boolean {
  const isServerError = error instanceof WebError && error.httpStatus === 500
  return isRefusal(error) || isServerError || codeOf(error) === 'NOT_FOUND'
}

function lookupFor(url: URL): Lookup | undefined {
  return SERVICES.map((service) => service(url)).find(Boolean)
}

/** A DOI often names an old address, which redirects to the record's page. */
async function pageOf(web: WebClient, doi: string): Promise<URL> {
  const named = await resolveDoi(web, doi)
  if (lookupFor(named)) return named
  const { url, headers } = await web.peek(named)
  if (lookupFor(url)) return url
  if (!isWebPage(headers)) return named
  const reason = `leads to ${shown(url)}, a web page of no service that we know; give the address of a file or a list there`
  throw new HashesError('UNSUPPORTED', reason, { path: `doi:${doi}` })
}
