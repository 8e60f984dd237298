import { enums, type SignaturePacket } from 'openpgp'
import { HashesError, invalidArgument, messageOf } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import { Certificate, parseKey, revocationsAmong } from './certificate.js'
import { packetBlocks, readSmallFile, signaturesIn, TAG, type Packet } from './packets.js'
import { parseSignature, signsContent, weaknessOf } from './signature.js'
import { badSignature, isSignify, type Verified } from './signer.js'

/** Signed bytes, which are read anew for each signature by one of our keys. */
export interface SignedContent {
  readonly name: string
  readonly read: () => AsyncIterable<Uint8Array>
  /** The file of signatures, unless they came with a clear-signed text. */
  readonly signatureFile?: string
}

/** Why a signature does not count. A lower rank says more. */
interface Refusal {
  readonly rank: number
  readonly reason: string
}

const RANK = { disagrees: 0, revoked: 1, unusable: 2, unreadable: 3, otherKey: 4 }
const OF_CONTENT = [enums.signature.binary, enums.signature.text]

/** The OpenPGP keys of some files. No other key is ever looked for, here or on the network. */
export class Keyring {
  /** By fingerprint, so that the copies of a key are one. */
  readonly #certificates = new Map<string, Certificate>()
  readonly #revocations: SignaturePacket[] = []
  #unreadable = 0

  private constructor(private readonly paths: readonly string[]) {}

  static async read(paths: readonly string[]): Promise<Keyring> {
    if (paths.length === 0) throw invalidArgument('the "key" option (--key) names no file')
    const keyring = new Keyring(paths)
    for (const path of paths) await keyring.#addFile(path)
    return keyring
  }

  async #addFile(path: string): Promise<void> {
    const bytes = await readSmallFile(path)
    if (isSignify(bytes.toString('latin1', 0, 100)))
      throw invalidArgument('is a minisign or signify key, not an OpenPGP one; use that tool', path)
    const blocks = packetBlocks(bytes)
    const copies = blocks.flatMap(keysIn)
    const revocations = revocationsAmong(signaturesIn(bytes))
    if (copies.length + revocations.length === 0)
      throw invalidArgument('is not an OpenPGP public key; make one with gpg --export', path)

    this.#revocations.push(...revocations)
    this.#unreadable += blocks.filter((block) => block.at(-1)?.tag === TAG.damaged).length
    for (const [first, ...rest] of copies) {
      const key = await parseKey(first!.body)
      if (!key) this.#unreadable++
      else
        await getOrCreate(this.#certificates, key.getFingerprint(), () => new Certificate(key)).add(
          rest
        )
    }
  }

  /** Whether one of these signatures claims one of these keys, and is not too weak to rely on. */
  canJudge(signatures: Buffer): boolean {
    return signaturesIn(signatures).some((body) => {
      try {
        const signature = parseSignature(body)
        return this.#holdersOf(signature).some(
          (certificate) => !weaknessOf(signature, certificate.keyFor(signature)!)
        )
      } catch {
        return false
      }
    })
  }

  /** One good signature is enough, unless another by one of our keys disagrees with the content. */
  async verify(content: SignedContent, signatures: Buffer): Promise<Verified> {
    const verdicts: (Verified | Refusal)[] = []
    for (const body of signaturesIn(signatures)) verdicts.push(await this.#judge(content, body))
    const good = verdicts.find((verdict) => 'signer' in verdict)
    const [worst] = verdicts.filter((verdict) => 'rank' in verdict).sort((a, b) => a.rank - b.rank)
    if (good && worst?.rank !== RANK.disagrees) return good
    const absent = `${its(content)} cannot be read (it is damaged, or is not OpenPGP); get it again`
    throw badSignature(content.name, worst?.reason ?? absent)
  }

  #holdersOf(signature: SignaturePacket): Certificate[] {
    return [...this.#certificates.values()].filter((certificate) => certificate.keyFor(signature))
  }

  async #judge(content: SignedContent, body: Buffer): Promise<Verified | Refusal> {
    try {
      const signature = parseSignature(body)
      if (!OF_CONTENT.includes(signature.signatureType!)) throw new Error('it is not of a file')
      let refusal: Refusal | undefined
      // Anyone can list another's subkey as their own, so each holder is tried.
      for (const certificate of this.#holdersOf(signature)) {
        const verdict = await judge(content, signature, certificate, this.#revocations)
        if ('signer' in verdict || verdict.rank < RANK.unusable) return verdict
        refusal ??= verdict
      }
      return refusal ?? this.#otherKey(content, signature)
    } catch (error) {
      if (error instanceof HashesError) throw error
      const reason = `${its(content)} cannot be read (${messageOf(error)}); get it again, or check it with gpgv`
      return { rank: RANK.unreadable, reason }
    }
  }

  #otherKey(content: SignedContent, { issuerKeyID }: SignaturePacket): Refusal {
    const id = issuerKeyID.toHex().toUpperCase()
    const unread = this.#unreadable > 0 ? ` (unreadable keys there: ${this.#unreadable})` : ''
    const reason = `${its(content)} is by another key (${id}), which is not in ${this.paths.join(' or ')}${unread}; get the publisher's key`
    return { rank: RANK.otherKey, reason }
  }
}

async function judge(
  content: SignedContent,
  signature: SignaturePacket,
  certificate: Certificate,
  revocations: readonly SignaturePacket[]
): Promise<Verified | Refusal> {
  const { fingerprint } = certificate
  const key = certificate.keyFor(signature)!
  const bad = (rank: number, cause: string, cure: string): Refusal => ({
    rank,
    reason: `has a bad signature (${cause}); do not trust it, and ${cure}`
  })
  const unusable = (cause: string): Refusal => ({
    rank: RANK.unusable,
    reason: `${its(content)} is not accepted: ${cause}`
  })

  if (!(await signsContent(signature, key, content.read, !content.signatureFile))) {
    const cause = `its bytes and ${content.signatureFile ?? 'the signature'} disagree`
    return bad(RANK.disagrees, cause, 'get it again')
  }
  const standing = await certificate.standing(key, signature.created!, revocations)
  const { user, isRevoked, obstacle, remark } = standing
  if (isRevoked)
    return bad(RANK.revoked, `the key ${fingerprint} is revoked`, 'ask for a new signature')
  const weakness = weaknessOf(signature, key)
  if (weakness) return unusable(`${weakness}; check it with gpgv if you can rely on that`)
  if (obstacle) return unusable(`the key ${fingerprint} ${obstacle}`)
  if (signature.getExpirationTime() <= new Date())
    return unusable('it has expired; ask for a new signature')
  return { signer: { user, fingerprint }, remark }
}

function its({ signatureFile }: SignedContent): string {
  return signatureFile ? `its signature ${signatureFile}` : 'its signature'
}

/** Each primary key of a block, with the packets that follow it. */
function keysIn(block: readonly Packet[]): Packet[][] {
  const keys: Packet[][] = []
  for (const packet of block) {
    if (packet.tag === TAG.publicKey || packet.tag === TAG.secretKey) keys.push([])
    keys.at(-1)?.push(packet)
  }
  return keys
}
