// The mathematics of one signature. OpenPGP.js does it; whether to believe the key is decided by us.
import { Readable } from 'node:stream'
import { config, createMessage, enums, SignaturePacket, type AnyKeyPacket } from 'openpgp'
import { asBuffer } from '../../util/bytes.js'
import { messageOf } from '../../util/errors.js'
import { Version3Signature } from './version3.js'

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
const DISAGREES = /^(Signed digest did not match|Signature verification failed)/

/** Throws if the packet is damaged, or of a version or algorithm that we lack. */
export function parseSignature(body: Buffer): SignaturePacket {
  if (body[0] === 3) return new Version3Signature(body)
  const signature = new SignaturePacket()
  signature.read(body)
  return signature
}

/** Whether `key` made the signature over `data`. It throws if that cannot be told. */
export async function isMadeBy(
  signature: SignaturePacket,
  key: AnyKeyPacket,
  data: object,
  type = signature.signatureType!
): Promise<boolean> {
  if (signature instanceof Version3Signature) throw new Error('it is of version 3')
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

/** Like `isMadeBy`, over a stream. Text may be read twice. */
export async function signsContent(
  signature: SignaturePacket,
  key: AnyKeyPacket,
  read: () => AsyncIterable<Uint8Array>,
  isClearsigned: boolean
): Promise<boolean> {
  const isText = isClearsigned || signature.signatureType === enums.signature.text
  if (signature instanceof Version3Signature)
    return signature.isOver(isText ? asGpgText(read()) : read(), key)
  if (!isText) return signsStream(signature, key, read(), enums.signature.binary)
  return (
    (await signsStream(signature, key, read(), enums.signature.text)) ||
    signsStream(signature, key, asGpgText(read()), enums.signature.text)
  )
}

/**
 * Lines end in CR LF. Unlike other programs, gpg first drops every CR at a line's end. It drops NULs
 * there too, but we do not, since anyone could then add one to a name.
 */
async function* asGpgText(content: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let held = ''
  for await (const chunk of content) {
    const lines = asBuffer(chunk).toString('latin1').split('\n')
    const kept = lines.map(withoutLineEnd)
    if (kept[0]) yield Buffer.from(held, 'latin1')
    // The last line may go on in the next chunk.
    const rest = lines.at(-1)!.slice(kept.at(-1)!.length)
    held = kept[0] || lines.length > 1 ? rest : held + rest
    yield Buffer.from(kept.join('\r\n'), 'latin1')
  }
}

function withoutLineEnd(line: string): string {
  let end = line.length
  while (end > 0 && line[end - 1] === '\r') end--
  return line.slice(0, end)
}

async function signsStream(
  signature: SignaturePacket,
  key: AnyKeyPacket,
  content: AsyncIterable<Uint8Array>,
  type: enums.signature
): Promise<boolean> {
  const binary = Readable.toWeb(Readable.from(content), { strategy: { highWaterMark: 1 } })
  const message = await createMessage({ binary: binary as ReadableStream<Uint8Array> })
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
