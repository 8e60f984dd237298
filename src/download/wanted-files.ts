// From an address to the files that it stands for.
import { existsSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { Catalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { catalogError } from '../catalog/limits.js'
import { isRecord, type CatalogRow } from '../catalog/rows.js'
import { badSignature } from '../catalog/signature/signer.js'
import { noop } from '../util/async.js'
import { fileFailure, invalidArgument } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { withoutSecrets } from '../util/text.js'
import { fileNameOf, isAddress, shown } from '../web/address.js'
import type { WebClient } from '../web/client.js'
import { rowsOf } from '../web/held-rows.js'
import { ask, locate, type Located } from '../web/locate.js'
import { fetchList } from '../web/web-list.js'
import { orByHeaders, withHeaders, withRecords } from './one-file.js'
import type { AddressOptions } from './options.js'
import { isCheckable } from './prove.js'
import { nameError, refused, wantedFrom, type ListOrigin, type Wanted } from './wanted.js'

export interface WantedFiles {
  readonly files: readonly Wanted[]
  /** The folder of the bag that the files complete. */
  readonly bag?: string
}

const METALINK_NAME = /\.(meta4|metalink)$/i
const METALINK_TYPE = /^application\/metalink4?\+xml/i

export async function listingOf(
  web: WebClient,
  address: string,
  options: AddressOptions
): Promise<WantedFiles> {
  if (!isAddress(address)) return onDisk(address, options)
  const isList = options.catalog || METALINK_NAME.test(address.replace(/[?#].*/s, ''))
  const found = await locate(web, address, options)
  // The caller's own digest, key or list takes the place of what a service says of one file.
  const takesRecord = !isList && options.expect === undefined && options.key === undefined
  const { rows, isOneFile } = (takesRecord && found.link && (await ask(web, found.link))) || found
  const origin = { name: shown(found.url), url: found.url }
  if (rows && !isOneFile) return { files: listed(rows, origin, options) }
  if (rows && takesRecord) {
    const files = listed(rows, origin, options)
    return { files: await Promise.all(files.map((file) => orByHeaders(web, file))) }
  }

  // A file's page stands for its link.
  const [onPage] = wantedFrom(rows ?? [], origin)
  if (onPage?.error) return { files: [onPage] }
  const url = onPage?.urls[0] ?? found.url
  const path = onPage?.path ?? fileNameOf(url)
  const file = isList ? undefined : await oneFile(web, { ...found, url }, path, options)
  if (file) return { files: [file] }
  const list = await fetchList(web, url, catalogOptions(options))
  return { files: listed(await rowsOf(list), { ...origin, url }, options) }
}

/** Nothing, if it turns out to be a Metalink. */
async function oneFile(
  web: WebClient,
  found: Located,
  path: string,
  options: AddressOptions
): Promise<Wanted | undefined> {
  const { url } = found
  if (path === '') {
    if (METALINK_TYPE.test((await web.peek(url)).headers['content-type'] ?? '')) return undefined
    const cure = 'name one of its files, or a list of them with the "catalog" option (--catalog)'
    throw invalidArgument(`is a folder or a web page, not a file or a record; ${cure}`, shown(url))
  }
  const error = nameError(path)
  if (error) return refused(path, error)
  try {
    const file = await withRecords(web, found, path, options)
    if (isCheckable(file)) return file
    const answer = await web.peek(url)
    return METALINK_TYPE.test(answer.headers['content-type'] ?? '')
      ? undefined
      : withHeaders(file, answer)
  } catch (error) {
    const failure = fileFailure(error)
    if (failure.code === 'INVALID_ARGUMENT' || failure.code === 'IO_ERROR') throw failure
    return refused(path, failure)
  }
}

async function onDisk(path: string, options: AddressOptions): Promise<WantedFiles> {
  const stats = await stat(path).catch(noop)
  if (!stats) {
    const kinds = 'an http or https URL, a DOI that starts with doi:, a Metalink or a bag'
    throw invalidArgument(`is no address, and no file here; give ${kinds}`, withoutSecrets(path))
  }
  if (Object.keys(options.headers ?? {}).length > 0 && options.headerSite === undefined)
    options.onNote?.(
      'the headers go to no site unless the "headerSite" option (--header-site) names one'
    )

  const bag = stats.isDirectory()
    ? path
    : basename(path) === 'fetch.txt'
      ? dirname(path)
      : undefined
  if (bag !== undefined) {
    if (!existsSync(join(bag, 'fetch.txt')))
      throw invalidArgument(
        'has no fetch.txt, so there is nothing to download; for a bag, run bag validate',
        bag
      )
    if (options.key !== undefined)
      throw badSignature(
        bag,
        'is a bag, which has no OpenPGP signature; leave out the "key" option (--key)'
      )
    const { fetchRows } = await import('../bag/fetch-list.js')
    const origin = { name: join(bag, 'fetch.txt'), hasExactNames: true }
    return { bag, files: listed(await fetchRows(bag), origin, options) }
  }
  const rows = await rowsOf(await Catalog.open(path, catalogOptions(options)))
  if (rows.some((row) => isRecord(row) && row.urls))
    return { files: listed(rows, { name: path }, options) }
  throw catalogError(
    path,
    'gives no addresses; give its own address on the web, with the "catalog" option (--catalog)'
  )
}

/** Without `hashes`, which for an import are those to record. */
function catalogOptions(options: AddressOptions): CatalogOptions {
  return { ...options, hashes: undefined }
}

function listed(
  rows: readonly CatalogRow[],
  origin: ListOrigin,
  options: AddressOptions
): Wanted[] {
  if (options.expect !== undefined)
    throw invalidArgument(
      'stands for many files, and the "expect" option (--expect) is for one; leave it out',
      origin.name
    )
  const skipped = new Map<string, string[]>()
  for (const row of rows)
    if ('skipped' in row) getOrCreate(skipped, row.skipped, () => []).push(row.path)
  for (const [why, [first, ...more]] of skipped)
    options.onNote?.(
      `left out ${first}${more.length > 0 ? ` and ${more.length} more` : ''}: ${why}`
    )
  return wantedFrom(rows, origin)
}
