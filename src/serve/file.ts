// A file over HTTP: its headers, and RFC 9110's conditions and ranges.
import { contentType } from 'mime-types'
import { hash } from 'node:crypto'
import type { IncomingHttpHeaders, OutgoingHttpHeaders } from 'node:http'
import { posix } from 'node:path'
import parseRange from 'range-parser'
import type { DriveFile } from '../cores/entries/file.js'
import { notStoredError } from '../cores/errors.js'
import { isStrong } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { Refusal, type Exchange } from './exchange.js'
import { faultOf, FileFailure } from './faults.js'
import type { Holdings } from './holdings.js'
import { SMALL, type Transfers } from './transfers.js'

/** A stored page gets an origin of its own, runs no script, and loads nothing from elsewhere. */
const SANDBOX =
  "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'self' 'unsafe-inline'"
/** Browsers show these with viewers of their own, which fail in a sandbox. */
const HAS_VIEWER = /^(application\/pdf|(audio|video)\/[\w.-]+)$/

// RFC 3230 calls sha1 `sha`, and aria2 knows it only as `sha-1`.
const DIGEST = {
  'sha-512': 'sha2-512',
  'sha-256': 'sha2-256',
  'sha-1': 'sha1',
  sha: 'sha1',
  md5: 'md5'
}
const REPR_DIGEST = { 'sha-512': 'sha2-512', 'sha-256': 'sha2-256' }

interface Extras {
  readonly headers?: OutgoingHttpHeaders
  /** Other files with the same content, to go on from if this one fails. */
  readonly spares?: readonly DriveFile[]
}

/** Sends a file that the visitor knows by `path`. */
export async function sendFile(
  exchange: Exchange,
  { faults, transfers }: Holdings,
  file: DriveFile,
  path: string,
  extras: Extras = {}
): Promise<void> {
  // A browser tells nobody why a download was cut, so it gets a page if that is to be expected.
  const isWhole = !exchange.isHead && !exchange.request.headers.range
  const mayBeCut = exchange.wantsPage && isWhole && file.size! > SMALL && !extras.spares?.length
  const isSuspect = mayBeCut && (await faults.of([file]))[0]
  const failure = isSuspect && (await transfers.examine(file, exchange.signal))
  if (failure) throw new FileFailure(path, file, failure)
  await answer(exchange, transfers, file, path, extras).catch((error: unknown) => {
    throw faultOf(error) ? new FileFailure(path, file, error) : error
  })
}

/** HEAD goes by the entry alone. If it failed for lack of content, rclone would skip the file in silence. */
async function answer(
  exchange: Exchange,
  transfers: Transfers,
  file: DriveFile,
  name: string,
  { headers: more, spares = [] }: Extras
): Promise<void> {
  const { size } = file
  const asked = exchange.request.headers
  const validators = { etag: await etagOf(transfers, file), modified: lastModified(file) }
  const { etag, modified } = validators
  if (isFresh(asked, validators)) return exchange.send(304, { etag }, [])

  const type = contentType(posix.extname(name)) || 'application/octet-stream'
  const headers = {
    'content-type': type,
    'accept-ranges': 'bytes',
    etag,
    ...(modified && { 'last-modified': modified.toUTCString() }),
    ...(!HAS_VIEWER.test(type) && { 'content-security-policy': SANDBOX }),
    ...digestHeaders(file.hashes),
    ...more
  }
  if (size === undefined) {
    if (exchange.isHead) return exchange.send(200, headers, [])
    throw file.problem ?? notStoredError(file.path)
  }

  const span = exchange.isHead ? undefined : spanOf(asked, validators, size)
  const length = span?.length ?? size
  const extent = {
    'content-length': length,
    ...(span && { 'content-range': `bytes ${span.start}-${span.start + length - 1}/${size}` })
  }
  const body = transfers.readAny([file, ...spares], span)
  return exchange.send(
    span ? 206 : 200,
    { ...headers, ...extent },
    body,
    length > SMALL ? 0 : SMALL
  )
}

interface Validators {
  readonly etag: string
  readonly modified: Date | undefined
}

/** Two contents can share a weak hash, so without a strong one it goes by the signed blocks. */
async function etagOf(transfers: Transfers, file: DriveFile): Promise<string> {
  const strong = Object.keys(file.hashes).find(isStrong)
  if (strong) return `"${strong}:${file.hashes[strong]}"`
  return `"${hash('sha256', await transfers.identityOf(file))}"`
}

/** In whole seconds, as HTTP has it. */
export function modifiedOf({ stat }: DriveFile): Date | undefined {
  const date = new Date(Math.floor((stat?.mtime ?? NaN) / 1000) * 1000)
  return date.getUTCFullYear() <= 9999 ? date : undefined
}

/** RFC 9110, 8.8.2.1: a date in the future would hide later changes from whoever asks with it. */
function lastModified(file: DriveFile): Date | undefined {
  const modified = modifiedOf(file)
  return modified && new Date(Math.min(modified.getTime(), Math.floor(Date.now() / 1000) * 1000))
}

/** NaN unless it is an HTTP date. `Date.parse` takes even `1`, and the asctime form as local time. */
function timeOf(text = ''): number {
  if (!/^[A-Z][a-z]+,? [\w -]+ \d\d:\d\d:\d\d (GMT|\d{4})$/.test(text)) return NaN
  return Date.parse(text.endsWith('GMT') ? text : `${text} GMT`)
}

function digestHeaders(hashes: Hashes): OutgoingHttpHeaders {
  const list = (labels: Record<string, string>, mark: string): string =>
    Object.entries(labels)
      .filter(([, name]) => name in hashes)
      .map(([label, name]) => {
        return `${label}=${mark}${Buffer.from(hashes[name]!, 'hex').toString('base64')}${mark}`
      })
      .join(', ')
  const [digest, repr] = [list(DIGEST, ''), list(REPR_DIGEST, ':')]
  return { ...(digest && { digest }), ...(repr && { 'repr-digest': repr }) }
}

/** Whether the client has the file already. It refuses one who asks for another version. */
function isFresh(asked: IncomingHttpHeaders, { etag, modified }: Validators): boolean {
  const isAmong = (tags: string): boolean =>
    tags.split(',').some((tag) => ['*', etag].includes(tag.trim()))
  const time = modified?.getTime() ?? NaN
  const { 'if-match': match, 'if-none-match': noneMatch } = asked
  if (match ? !isAmong(match) : time > timeOf(asked['if-unmodified-since']))
    throw new Refusal(412, 'The file has changed.', { etag })
  return noneMatch
    ? isAmong(noneMatch.replaceAll('W/', ''))
    : time <= timeOf(asked['if-modified-since'])
}

/** Nothing stands for the whole file, which also answers several ranges and one that is malformed. */
function spanOf(
  { range, 'if-range': condition }: IncomingHttpHeaders,
  { etag, modified }: Validators,
  size: number
): Span | undefined {
  if (!range || !/^bytes=/i.test(range) || size === 0) return undefined
  if (condition !== undefined && condition !== etag && condition !== modified?.toUTCString())
    return undefined
  // range-parser refuses a suffix that is longer than the file, which asks for all of it.
  if (Number(/=-(\d+)$/.exec(range)?.[1]) > size) return { start: 0, length: size }
  const ranges = parseRange(size, range)
  if (ranges === -1)
    throw new Refusal(416, 'The range lies outside the file.', {
      'content-range': `bytes */${size}`
    })
  if (ranges === -2 || ranges.length > 1) return undefined
  const { start, end } = ranges[0]!
  return { start, length: end + 1 - start }
}
