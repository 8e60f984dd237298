import { base16 } from 'multiformats/bases/base16'
import { base32 } from 'multiformats/bases/base32'
import { base36 } from 'multiformats/bases/base36'
import { base58btc } from 'multiformats/bases/base58'
import { CID } from 'multiformats/cid'
import { HashesError, invalidArgument } from '../../util/errors.js'
import { algorithmOfCode, algorithmsOfLength, findAlgorithm, getAlgorithm } from '../algorithms.js'
import { isHex, normalizeHashes, type Hashes } from '../hashes.js'
import { fromCID, fromMultihash, type ExtraHash } from './multiformats.js'

/** A digest to look for, and the algorithms that it may come from. */
export interface HashQuery {
  readonly digest: string
  readonly algorithms: readonly string[]
}

const MULTIBASE = base32.decoder.or(base36.decoder).or(base58btc.decoder).or(base16.decoder)
const LONGEST = 512

/** Reads bare hex, `algorithm:hex`, a multihash, a raw CID, an SRI string or a `swh:1:cnt:` id. */
export function parseHash(input: string): HashQuery {
  const text = input.trim()
  const query = text.length <= LONGEST && (named(text) ?? bareHex(text) ?? selfDescribing(text))
  if (query) return query
  throw invalidArgument(
    `"${text.slice(0, 140)}" is not a whole hash; ` +
      'give hex, algorithm:hex, a multihash, a raw CID, an SRI string or a swh:1:cnt: id'
  )
}

export function matchesQuery(hashes: Hashes, { digest, algorithms }: HashQuery): boolean {
  return algorithms.some((name) => hashes[name] === digest)
}

function exactly(algorithm: string, digest: string | Uint8Array): HashQuery {
  const { name } = getAlgorithm(algorithm)
  return { digest: normalizeHashes({ [name]: digest })[name]!, algorithms: [name] }
}

function named(text: string): HashQuery | null {
  const [, kind, id] = /^swh:1:(\w+):([^;]*)/.exec(text.toLowerCase()) ?? []
  if (kind === 'cnt') return exactly('git-sha1', id!)
  if (kind) throw invalidArgument(`${text} does not name a file's content; use a swh:1:cnt: id`)

  const [, name, hex] = /^([\w-]+): *(.*)$/.exec(text) ?? []
  if (name) return exactly(name, hex!)

  const [, sri, base64] = /^(\w+)-([\w+/-]+={0,2})(?:\?.*)?$/.exec(text) ?? []
  return sri && findAlgorithm(sri) ? exactly(sri, Buffer.from(base64!, 'base64')) : null
}

function bareHex(text: string): HashQuery | null {
  const algorithms = isHex(text) ? algorithmsOfLength(text.length / 2).map(({ name }) => name) : []
  return algorithms.length > 0 ? { digest: text.toLowerCase(), algorithms } : null
}

function selfDescribing(text: string): HashQuery | null {
  // Case matters in base58, and not in base32, base36 or base16.
  const multibase = /^[bkf]/i.test(text) ? text.toLowerCase() : text
  const readings: (() => ExtraHash)[] = [
    () => fromMultihash(base16.baseDecode(text.toLowerCase())),
    () => fromMultihash(base58btc.baseDecode(text)),
    () => fromMultihash(MULTIBASE.decode(multibase)),
    () => fromCID(CID.parse(multibase, MULTIBASE))
  ]
  for (const read of readings) {
    try {
      const { type, value } = read()
      const algorithm = algorithmOfCode(type)
      if (algorithm) return exactly(algorithm.name, value)
    } catch (error) {
      if (error instanceof HashesError) throw error
    }
  }
  return null
}
