import { lstat } from 'node:fs/promises'
import { Readable } from 'node:stream'
import { Catalog, type CatalogInput } from '../../catalog/catalog.js'
import type { CatalogOptions } from '../../catalog/format.js'
import { badSignature } from '../../catalog/signature/keyring.js'
import { parseHash } from '../../hash/encodings/query.js'
import { noop } from '../../util/async.js'

const NAME = 'the given digest'
const LOOKS_LIKE_DIGEST = /^([\w-]{2,}:[\w:]{8,}|[0-9a-f]{16,}|baf[a-z2-7]{40,}|Qm\w{44})$/i
const IN_GROUPS = /^[0-9a-f]{2,8}(\s+[0-9a-f]{2,8}){3,}$/i

/** Opens a catalog. A name that no file has may be a digest, which is a catalog of one record. */
export async function openCatalogOrDigest(
  input: CatalogInput,
  options: CatalogOptions
): Promise<Catalog> {
  const isPasted = typeof input === 'string' && !(await lstat(input).catch(noop))
  const line = isPasted ? asListLine(input.trim()) : undefined
  if (line === undefined) return Catalog.open(input, options)
  if (options.key !== undefined)
    throw badSignature(NAME, 'has no signature; name the signed list, or leave out --key')
  const { hashes, onNote, signal } = options
  return Catalog.open(Readable.from([line]), {
    name: NAME,
    format: 'checksums',
    hashes,
    onNote,
    signal
  })
}

function asListLine(text: string): string | undefined {
  const spelling = IN_GROUPS.test(text) ? text.replace(/\s/g, '') : text
  try {
    const { digest, algorithms } = parseHash(spelling)
    return digest === spelling.toLowerCase() ? digest : `${algorithms[0]}: ${digest}`
  } catch (error) {
    // Otherwise the likelier mistake is in a file's name.
    if (LOOKS_LIKE_DIGEST.test(spelling)) throw error
    return undefined
  }
}
