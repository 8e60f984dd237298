import { getAlgorithm } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import type { Answer } from './client.js'

const ALGORITHMS = new Map([
  ['md5', 'md5'],
  ['sha', 'sha1'],
  ['sha-1', 'sha1'],
  ['sha-256', 'sha2-256'],
  ['sha-512', 'sha2-512']
])

/** The digests that an answer gives of the whole file: RFC 9530, 3230 and 1864, and Google's own. */
export function digestHeaders({ status, headers }: Pick<Answer, 'status' | 'headers'>): Hashes {
  const lists = [headers['repr-digest'], headers.digest, headers['x-goog-hash']]
  // These two are of the body, which in a 206 is only a part.
  if (status !== 206) lists.push(headers['content-digest'], `md5=${headers['content-md5'] ?? ''}`)
  const hashes: Record<string, string> = {}
  for (const member of lists.join().split(',')) {
    const [, label = '', base64 = ''] = /^\s*([\w-]+)=:?([\w+/]+=*)/.exec(member) ?? []
    const name = ALGORITHMS.get(label.toLowerCase())
    const digest = Buffer.from(base64, 'base64')
    if (name && digest.length === getAlgorithm(name).length) hashes[name] ??= digest.toString('hex')
  }
  return hashes
}
