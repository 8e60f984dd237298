// The JSON files that a store keeps beside its database. Each ends with its own checksum.
import { createHash } from 'node:crypto'
import { readFile } from 'node:fs/promises'
import { writeAtomically } from '../local/atomic.js'
import { codeOf, fileError } from '../util/errors.js'

const checksumOf = (body: object): string =>
  createHash('sha256').update(JSON.stringify(body)).digest('hex')

/** Null if there is no such file. */
export async function readChecked<Body>(path: string): Promise<Body | 'damaged' | null> {
  try {
    const { sha256, ...body } = JSON.parse(await readFile(path, 'utf8')) as { sha256: string }
    return sha256 === checksumOf(body) ? (body as Body) : 'damaged'
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return null
    if (codeOf(error) && codeOf(error) !== 'EIO') throw fileError(error, path)
    return 'damaged'
  }
}

export function writeChecked(path: string, body: object): Promise<void> {
  const text = `${JSON.stringify({ ...body, sha256: checksumOf(body) })}\n`
  return writeAtomically(path, [Buffer.from(text)], { replace: true, durable: true })
}
