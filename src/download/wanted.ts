// From a catalog's rows to the files to download. The rows are a stranger's text.
import { posix } from 'node:path'
import { catalogError } from '../catalog/limits.js'
import { foldersAbove, isRemote, percentDecoded, tidyPath } from '../catalog/paths.js'
import {
  describeMalformed,
  hasDigest,
  isRecord,
  type CatalogRecord,
  type CatalogRow
} from '../catalog/rows.js'
import { difference, sharedAlgorithms, type Fingerprint } from '../hash/hashes.js'
import { isTooDeep, leadsOutside, tooDeepError } from '../local/target-folder.js'
import { isTemporary } from '../local/temporary.js'
import { HashesError, isCount } from '../util/errors.js'
import { beside, httpUrl } from '../web/address.js'

/** What one record says of a file's content. */
export interface Claim extends Pick<CatalogRecord, 'hashes'> {
  /** Digests whose algorithm the list does not name. */
  readonly unlabelled?: readonly string[]
}

export interface Wanted {
  /** Below the target, and safe to join to it. */
  readonly path: string
  /** Its mirrors, in the order to try them. */
  readonly urls: readonly URL[]
  readonly size?: number
  readonly mtime?: number
  /** All of them must hold. Each has a digest. */
  readonly claims: readonly Claim[]
  /** Throws unless the content is what was signed. */
  readonly checkSignature?: (read: () => AsyncIterable<Uint8Array>) => Promise<void>
  /** What the server said of it when asked, for a lone file that has no record. */
  readonly advertised?: Fingerprint
  /** Set if it cannot be downloaded. */
  readonly error?: HashesError
}

export function refused(path: string, error: HashesError): Wanted {
  return { path, urls: [], claims: [], error }
}

export interface ListOrigin {
  /** The catalog's name, for messages. */
  readonly name: string
  /** Where a row without an address has its file: beside this. */
  readonly url?: URL
  /** Set if a backslash is part of a name, as in a bag. */
  readonly hasExactNames?: boolean
}

/** One for each file. Rows that describe the same file are joined. */
export function wantedFrom(rows: readonly CatalogRow[], origin: ListOrigin): Wanted[] {
  const files = new Map<string, Wanted>()
  const failures: Wanted[] = []
  for (const row of rows) {
    if ('skipped' in row) continue
    const file = isRecord(row)
      ? fromRecord(row, origin)
      : refused(row.path, new HashesError('INVALID_CATALOG', describeMalformed(origin.name, row)))
    const earlier = files.get(file.path)
    if (file.error) failures.push(file)
    else files.set(file.path, earlier ? joined(earlier, file, origin) : file)
  }

  const folders = new Set([...files.keys()].flatMap(foldersAbove))
  const clash = ({ path }: Wanted): Wanted =>
    refused(
      path,
      catalogError(origin.name, 'has this name for both a file and a folder; tell its publisher')
    )
  return [...files.values()]
    .map((file) => (folders.has(file.path) ? clash(file) : file))
    .concat(failures)
}

/** Nothing, if a file of this name may be written. */
export function nameError(path: string): HashesError | undefined {
  const error = (reason: string): HashesError => new HashesError('INVALID_NAME', reason, { path })
  if (path === '') return error('a record has no name, so there is no file to ask for')
  if (leadsOutside(path) || /^[a-z]:\//i.test(path))
    return error('this name could lead outside the target folder, so it is not written')
  if (isTooDeep(path)) return tooDeepError(path)
  return isTemporary(path)
    ? error('this name is kept for unfinished files, so it is not written')
    : undefined
}

function fromRecord(record: CatalogRecord, { name, url, hasExactNames }: ListOrigin): Wanted {
  const { size } = record
  const mtime = isCount(record.mtime) ? record.mtime : undefined
  const isUrl = !record.urls && isRemote(record.path)
  const written = isUrl
    ? percentDecoded(posix.basename(record.path.replace(/[?#].*/s, '')))
    : record.path
  const path = (hasExactNames ? written : tidyPath(written)).toWellFormed()
  // A list may have been made with absolute paths. A service or a Metalink has no such excuse.
  const isRooted = record.urls && /^([\\/]|[a-z]:[\\/])/i.test(written)
  const error = nameError(isRooted ? written.replaceAll('\\', '/') : path)
  if (error) return refused(written, error)

  const given = isUrl ? [record.path] : record.urls
  const urls = given
    ? given.flatMap((text) => httpUrl(text, url) ?? [])
    : url
      ? [beside(url, path)]
      : []
  if (urls.length === 0)
    return refused(
      path,
      catalogError(name, 'gives no http or https address for it; get it another way, and run check')
    )
  return { path, urls, size, mtime, claims: hasDigest(record) ? [record] : [] }
}

function joined(first: Wanted, second: Wanted, { name }: ListOrigin): Wanted {
  if (first.error) return first
  const [a, b] = [first, second].map(({ size, claims }) => ({
    size,
    hashes: Object.fromEntries(claims.flatMap(({ hashes }) => Object.entries(hashes)))
  })) as [Fingerprint, Fingerprint]
  const others = second.urls.filter(({ href }) => !first.urls.some((url) => url.href === href))
  // Two unlabelled digests of one length may be by two algorithms, and the content will tell.
  const isGuessed = others.length === 0 && second.claims.some(({ unlabelled }) => unlabelled)
  const isSame = others.length === 0 || sharedAlgorithms(a.hashes, b.hashes).length > 0
  if (!isSame || (difference(a, b) && !isGuessed))
    return refused(
      first.path,
      catalogError(name, 'has two different files of this name; download each by its own address')
    )
  return {
    ...first,
    urls: [...first.urls, ...others],
    size: first.size ?? second.size,
    claims: [...first.claims, ...second.claims]
  }
}
