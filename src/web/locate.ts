// What an address stands for: a record of some service, a folder of `serve`, or just a URL.
import type { CatalogOptions } from '../catalog/format.js'
import { isRecord, type CatalogRow } from '../catalog/rows.js'
import { badSignature } from '../catalog/signature/signer.js'
import { codeOf, HashesError } from '../util/errors.js'
import { givenUrl, shown } from './address.js'
import type { WebClient } from './client.js'
import { isRefusal, isWebPage, WebError } from './failures.js'
import { mayBeServedFolder, servedRows } from './served-folder.js'
import { dataverse } from './services/dataverse.js'
import { doiIn, resolveDoi } from './services/doi.js'
import { figshare } from './services/figshare.js'
import { internetArchive } from './services/internet-archive.js'
import { invenio } from './services/invenio.js'
import type { Lookup, Service } from './services/service.js'

const SERVICES: readonly Service[] = [dataverse, internetArchive, invenio, figshare]

export interface Located {
  readonly url: URL
  /** Set if it is a record, or a file of one. */
  readonly rows?: CatalogRow[]
}

export interface LocateOptions extends Pick<CatalogOptions, 'originals' | 'key'> {
  /** Whether the URL of one file of a record gives that file's row. */
  readonly takesOneFile?: boolean
}

export async function locate(
  web: WebClient,
  address: string,
  options: LocateOptions
): Promise<Located> {
  const doi = doiIn(address)
  const url = doi ? await pageOf(web, doi) : givenUrl(address, 'the address')
  web.setSite(url)
  const lookup = lookupFor(url)
  const served = mayBeServedFolder(url, Boolean(lookup)) ? await servedRows(web, url) : undefined
  if (served) return asRecord(url, served, options)
  if (!lookup || (lookup.only && !options.takesOneFile)) return { url }

  const rows = await lookup.rows(web, lookup.only ? {} : options).catch((error: unknown) => {
    if (!lookup.mayBeFile || !saysNoRecord(error)) throw error
  })
  if (!rows) return { url }
  if (lookup.only) {
    const row = rows.find((row) => isRecord(row) && row.path === lookup.only)
    return row ? { url, rows: [{ ...row, path: row.path.replace(/^.*\//s, '') }] } : { url }
  }
  return asRecord(url, rows, options)
}

function asRecord(url: URL, rows: CatalogRow[], options: LocateOptions): Located {
  if (options.key !== undefined) {
    const reason = 'is a record, which has no OpenPGP signature; leave out the "key" option (--key)'
    throw badSignature(shown(url), reason)
  }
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
