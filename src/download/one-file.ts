// What a single file on the web can be checked by.
import { catalogError } from '../catalog/limits.js'
import { isRecord, withFields } from '../catalog/rows.js'
import { badSignature } from '../catalog/signature/signer.js'
import { parseHash } from '../hash/encodings/query.js'
import { fileFailure } from '../util/errors.js'
import { shown } from '../web/address.js'
import type { Answer, WebClient } from '../web/client.js'
import { digestHeaders, redirectDigests } from '../web/digest-headers.js'
import type { Located } from '../web/locate.js'
import { extentOf, lastModified } from '../web/range-headers.js'
import type { AddressOptions } from './options.js'
import { isCheckable } from './prove.js'
import { wantedFrom, type Claim, type Wanted } from './wanted.js'

const UNSIGNED =
  'has no signature beside it, and no signed list there names it; find its signature, or leave out the "key" option (--key)'

const DISPUTED =
  'the lists beside it disagree about it; ask its publisher, and give the right digest with the "expect" option (--expect)'

/** Every digest that the caller expects must match. */
export function claimsIn(expect: AddressOptions['expect'] = []): Claim[] {
  return [expect].flat().map(claimOf)
}

function claimOf(digest: string): Claim {
  const { digest: hex, algorithms } = parseHash(digest)
  const hashes = { [algorithms[0]!]: hex }
  return algorithms.length > 1 ? { hashes, unlabelled: [hex] } : { hashes }
}

/** The file with the caller's digest, or what lies beside it. A key is never done without. */
export async function withRecords(
  web: WebClient,
  { url, link }: Located,
  path: string,
  { expect, key, onNote, signal }: AddressOptions
): Promise<Wanted> {
  const file = { path, urls: [url], claims: claimsIn(expect) }
  if (file.claims.length > 0 && key === undefined) return file

  const { Neighbours } = await import('./lists-beside.js')
  // Without a key, the service has been asked already.
  const neighbours = await Neighbours.of(web, url, key === undefined ? undefined : link, {
    key,
    onNote,
    signal
  })
  const checkSignature = key === undefined ? undefined : await neighbours.ownSignature(key)
  if (checkSignature) return { ...file, checkSignature }

  const rows = (await neighbours.rows()).map((row) =>
    isRecord(row) ? withFields(row, { path, urls: [url.href], mtime: undefined }) : row
  )
  const found = wantedFrom(rows, { name: 'the list beside it' })
  const error = found.find(({ error }) => error)?.error
  if (error) throw rows.every(isRecord) ? catalogError(shown(url), DISPUTED) : error
  const claims = found[0]?.claims ?? []
  if (key !== undefined && claims.length === 0)
    throw neighbours.refusals[0] ?? badSignature(shown(url), UNSIGNED)
  return { ...file, size: found[0]?.size, claims: [...file.claims, ...claims] }
}

export function withHeaders(file: Wanted, answer: Answer): Wanted {
  const hashes = redirectDigests(answer) ?? digestHeaders(answer)
  const advertised = { size: extentOf(answer).total, hashes }
  return { ...file, advertised, mtime: file.mtime ?? lastModified(answer) }
}

/** For a lone file whose record may have no digest. A failure is left for the download to report. */
export async function orByHeaders(web: WebClient, file: Wanted): Promise<Wanted> {
  if (file.error ?? isCheckable(file)) return file
  const answer = await web.peek(file.urls[0]!).catch((error: unknown) => void fileFailure(error))
  return answer ? withHeaders(file, answer) : file
}
