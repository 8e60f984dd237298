// The mathematics of one signature. OpenPGP.js does it; whether to believe the key is decided by us.
import { Readable } from 'node:stream'
import { config, createMessage, enums, SignaturePacket, type AnyKeyPacket } from 'openpgp'
import { messageOf } from '../../util/errors.js'

const ANY_HASH = {
  ...config,
  rejectHashAlgorithms: new Set<enums.hash>(),
  rejectMessageHashAlgorithms: new Set<enums.hash>()
}
/** OpenPGP.js compares no dates when it is given null, which its types do not allow. */
const ANY_TIME = null as unknown as Date
const WEAK_HASHES = new Map<enums.hash | null, string>([
  [enums.hash.md5, 'MD5'],
  [enums.hash.sha1, 'SHA-1'],
  [enums.hash.ripemd, 'RIPEMD-160']
])
const SUBPACKET = { created: 2, issuer: 16 }
const DISAGREES = /^(Signed digest did not match|Signature verification failed)/

/** Throws if the packet is damaged, or of a version or algorithm that we lack. */
export function parseSignature(body: Buffer): SignaturePacket {
  if (body[0] === 3) return parseVersion3(body)
  const signature = new SignaturePacket()
  signature.read(body)
  return signature
}

/**
 * RPM's tools still write version 3 (RFC 9580, 5.2.2), which OpenPGP.js does not read. It has the
 * fields of version 4, but hashes only its type and time after the data.
 */
function parseVersion3(body: Buffer): SignaturePacket {
  const [type, time, issuer] = [body.subarray(2, 3), body.subarray(3, 7), body.subarray(7, 15)]
  const hashed = [Buffer.of(0, 6, 5, SUBPACKET.created), time]
  const unhashed = [Buffer.of(0, 10, 9, SUBPACKET.issuer), issuer]
  const [algorithms, values] = [body.subarray(15, 17), body.subarray(17)]
  const parts = [Buffer.of(4), type, algorithms, ...hashed, ...unhashed, values]
  return Object.assign(parseSignature(Buffer.concat(parts)), {
    signatureData: Buffer.concat([type, time]),
    calculateTrailer: () => new Uint8Array()
  })
}

/** Whether `key` made the signature over `data`. It throws if that cannot be told. */
export async function isMadeBy(
  signature: SignaturePacket,
  key: AnyKeyPacket,
  data: object,
  type = signature.signatureType!
): Promise<boolean> {
  // OpenPGP.js refuses a signature that names a revoker, and remembers a success whatever the data.
  const copy = Object.assign(new SignaturePacket(), signature, { revocationKeyClass: null })
  try {
    await copy.verify(key, type, data, ANY_TIME, true, ANY_HASH)
    return true
  } catch (error) {
    if (DISAGREES.test(messageOf(error))) return false
    throw error
  }
}

/** Like `isMadeBy`, over a stream. */
export async function signsContent(
  signature: SignaturePacket,
  key: AnyKeyPacket,
  content: AsyncIterable<Uint8Array>,
  isClearsigned: boolean
): Promise<boolean> {
  const binary = Readable.toWeb(Readable.from(content), { strategy: { highWaterMark: 1 } })
  const message = await createMessage({ binary: binary as ReadableStream<Uint8Array> })
  const type = isClearsigned ? enums.signature.text : undefined
  const verdict = isMadeBy(signature, key, message.packets[0]!, type)
  // The signature sees the content only as something else reads it.
  const reading = (message.getLiteralData() as ReadableStream).pipeTo(new WritableStream())
  await Promise.allSettled([reading, verdict])
  await reading
  return verdict
}

/** Why we will not rely on this signature or key, if so. gpgv refuses only MD5. */
export function weaknessOf(signature: SignaturePacket, key: AnyKeyPacket): string | undefined {
  const hash = WEAK_HASHES.get(signature.hashAlgorithm)
  if (hash) return `it uses ${hash}, a hash that is too weak`
  const { algorithm, bits = Infinity } = key.getAlgorithmInfo()
  if (bits >= config.minRSABits) return undefined
  return `its ${algorithm.slice(0, 3).toUpperCase()} key has ${bits} bits, which is too weak`
}
