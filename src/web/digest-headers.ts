import { hasDigest } from '../catalog/rows.js'
import { getAlgorithm } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import type { Answer } from './client.js'
import type { ResponseHeaders } from './failures.js'

const ALGORITHMS = new Map([
  ['md5', 'md5'],
  ['sha', 'sha1'],
  ['sha-1', 'sha1'],
  ['sha-256', 'sha2-256'],
  ['sha-512', 'sha2-512']
])

/** The digests that an answer gives of the whole file: RFC 9530, 3230 and 1864, and Google's own. */
export function digestHeaders({ status, headers }: Pick<Answer, 'status' | 'headers'>): Hashes {
  const lists = [headers['repr-digest'], headers.digest]
  // Google's is of the object as it is stored, which it may have unpacked for us.
  const stored = headers['x-goog-stored-content-encoding']
  if (stored !== 'gzip' || headers['content-encoding'] === stored)
    lists.push(headers['x-goog-hash'])
  // These two are of the body, which in a 206 is only a part.
  if (status !== 206) lists.push(headers['content-digest'], `md5=${headers['content-md5'] ?? ''}`)
  return digestsIn(lists)
}

/** The digests that the first redirect to give any has of the file that it leads to. */
export function redirectDigests({ redirects }: Pick<Answer, 'redirects'>): Hashes | undefined {
  return redirects.map(digestsOfTarget).find((hashes) => hasDigest({ hashes }))
}

/** RFC 6249, and Hugging Face's own. */
function digestsOfTarget(headers: ResponseHeaders): Hashes {
  const linked = /^"?([\da-f]{64})"?$/.exec(headers['x-linked-etag'] ?? '')?.[1]
  if (linked) return { 'sha2-256': linked }
  // Some servers give the digest of every body, even that of a redirect.
  const isOfOwnBody = headers['repr-digest'] === headers['content-digest']
  return digestsIn([headers.digest, isOfOwnBody ? undefined : headers['repr-digest']])
}

function digestsIn(lists: readonly (string | undefined)[]): Hashes {
  const hashes: Record<string, string> = {}
  for (const member of lists.join().split(',')) {
    const [, label = '', base64 = ''] = /^\s*([\w-]+)=:?([\w+/]+=*)/.exec(member) ?? []
    const name = ALGORITHMS.get(label.toLowerCase())
    const digest = Buffer.from(base64, 'base64')
    if (name && digest.length === getAlgorithm(name).length) hashes[name] ??= digest.toString('hex')
  }
  return hashes
}
