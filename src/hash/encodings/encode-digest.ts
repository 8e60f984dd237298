import { base32 } from 'multiformats/bases/base32'
import { invalidArgument } from '../../util/errors.js'
import { getAlgorithm, type Algorithm } from '../algorithms.js'
import { normalizeHashes } from '../hashes.js'
import { toCID, toMultihash } from './multiformats.js'

const toInteger = (value: Buffer): bigint => BigInt(`0x${value.toString('hex')}`)

/** As wide as the largest digest of that length, so that all digests line up. */
function padded(value: Buffer, radix: number): string {
  const width = ((1n << BigInt(8 * value.length)) - 1n).toString(radix).length
  return toInteger(value).toString(radix).padStart(width, '0')
}

function sri(value: Buffer, { name, tag }: Algorithm): string {
  if (/^sha2-(256|384|512)$/.test(name)) return `${tag.toLowerCase()}-${value.toString('base64')}`
  throw invalidArgument(`SRI has no ${name}; choose sha2-256, sha2-384 or sha2-512`)
}

const ENCODERS = {
  hex: (value) => value.toString('hex'),
  base64: (value) => value.toString('base64'),
  base32: (value) =>
    base32
      .baseEncode(value)
      .toUpperCase()
      .padEnd(Math.ceil(value.length / 5) * 8, '='),
  integer: toInteger,
  decimal: (value) => padded(value, 10),
  base36: (value) => padded(value, 36),
  bytes: (value): Uint8Array => value,
  multihash: (value, { code }) =>
    Buffer.from(toMultihash({ type: code, value }).bytes).toString('hex'),
  cid: (value, { code }) => toCID({ type: code, value }).toString(),
  sri
} satisfies Record<Encoding, (value: Buffer, algorithm: Algorithm) => unknown>

/** The ways to spell a digest. */
// prettier-ignore
export type Encoding =
  'hex' | 'base64' | 'base32' | 'integer' | 'decimal' | 'base36' | 'bytes' | 'multihash' | 'cid' | 'sri'

/** The type of a digest in an encoding. */
export type Encoded<E extends Encoding> = E extends 'integer'
  ? bigint
  : E extends 'bytes'
    ? Uint8Array
    : string

/** Spells a digest, given as hex or bytes, the way another system wants it. */
export function encodeDigest<E extends Encoding>(
  algorithm: string,
  digest: string | Uint8Array,
  encoding: E
): Encoded<E> {
  if (!Object.hasOwn(ENCODERS, encoding)) {
    const known = Object.keys(ENCODERS).join(', ')
    throw invalidArgument(`unknown encoding "${encoding}"; choose from ${known}`)
  }
  const [hex] = Object.values(normalizeHashes({ [algorithm]: digest }))
  return ENCODERS[encoding](Buffer.from(hex!, 'hex'), getAlgorithm(algorithm)) as Encoded<E>
}
