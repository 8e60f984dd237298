// What an OpenPGP key says of itself: its names, its subkeys, when they expire and whether they are
// revoked. A key is judged by its newest self-signatures, since exports drop the older ones.
import { enums, PublicKeyPacket, type SignaturePacket } from 'openpgp'
import { TAG, type Packet } from './packets.js'
import { isMadeBy, parseSignature } from './signature.js'

const { signature: TYPE, reasonForRevocation: REASON } = enums
const ON_USER = [TYPE.certGeneric, TYPE.certPersona, TYPE.certCasual, TYPE.certPositive]
/** These reasons leave earlier signatures good: RFC 9580, 5.2.3.31. */
const RETIRED = [REASON.keySuperseded, REASON.keyRetired]

/** A key's standing when it made one signature. */
export interface Standing {
  readonly user: string
  readonly isRevoked: boolean
  /** Why it could not sign then. */
  readonly obstacle?: string
  /** What has become of it since. */
  readonly remark?: string
}

interface SelfSignature {
  readonly signature: SignaturePacket
  readonly user?: Buffer
}

/** A primary key, with all that came with any copy of it. */
export class Certificate {
  readonly subkeys = new Map<string, PublicKeyPacket>()
  /** Each signature, and the user id that it follows. */
  readonly #signatures: { body: Buffer; user?: Buffer }[] = []

  constructor(readonly primary: PublicKeyPacket) {}

  get fingerprint(): string {
    return this.primary.getFingerprint().toUpperCase()
  }

  /** Takes the packets that follow one copy of the primary key. */
  async add(packets: readonly Packet[]): Promise<void> {
    let user: Buffer | undefined
    for (const { tag, body } of packets) {
      if (tag === TAG.user) user = body
      if (tag === TAG.signature) this.#signatures.push({ body, user })
      const subkey = tag === TAG.publicSubkey || tag === TAG.secretSubkey
      const key = subkey ? await parseKey(body) : undefined
      if (key) this.subkeys.set(key.getFingerprint(), key)
    }
  }

  keyFor({ issuerKeyID }: SignaturePacket): PublicKeyPacket | undefined {
    const keys = [this.primary, ...this.subkeys.values()]
    return keys.find((key) => key.getKeyID().equals(issuerKeyID))
  }

  /** `revocations` are all that the key files have, since one can be published apart from its key. */
  async standing(
    key: PublicKeyPacket,
    signedAt: Date,
    revocations: readonly SignaturePacket[]
  ): Promise<Standing> {
    const { primary } = this
    const isSubkey = key !== primary
    const own = this.#ownSignatures().filter(
      ({ signature }) => signedAt < signature.getExpirationTime()
    )
    const named = await this.#valid(own, ON_USER)
    const direct = await this.#valid(own, [TYPE.key])
    const bindings = isSubkey ? await this.#valid(own, [TYPE.subkeyBinding], key) : []
    const ofPrimary = [direct[0], named[0]].flatMap((self) => self?.signature ?? []).sort(byAge)
    const ofKey = isSubkey ? bindings.slice(0, 1).map(({ signature }) => signature) : ofPrimary
    const expiry = Math.min(expiryOf(primary, ofPrimary), expiryOf(key, ofKey))
    const flags = ofKey.find(({ keyFlags }) => keyFlags)?.keyFlags?.[0] ?? enums.keyFlags.signData

    const obstacles: [boolean, string][] = [
      [ofPrimary.length === 0, 'has no valid self-signature; get it again'],
      [
        isSubkey && !(await this.#isBound(key, bindings)),
        'and the subkey that signed do not vouch for each other; get a newer copy of the key'
      ],
      [!(flags & enums.keyFlags.signData), 'is not meant for signing; ask the publisher'],
      [signedAt < key.created, 'is newer than the signature; ask the publisher'],
      [
        signedAt.getTime() >= expiry,
        `expired on ${day(expiry)}, before it signed; get a newer copy of the key`
      ]
    ]
    const revoked = await this.#revoking(key, revocations, [...direct, ...named])
    return {
      user: nameAmong(await this.#valid(own, [...ON_USER, TYPE.certRevocation])),
      isRevoked: revoked.some(
        ({ reasonForRevocationFlag: reason, created }) =>
          !RETIRED.includes(reason!) || created! <= signedAt
      ),
      obstacle: obstacles.find(([applies]) => applies)?.[1],
      remark: revoked[0]
        ? `retired on ${day(revoked[0].created!.getTime())}`
        : expiry <= Date.now()
          ? `expired on ${day(expiry)}`
          : undefined
    }
  }

  #ownSignatures(): SelfSignature[] {
    return this.#signatures.flatMap(({ body, user }) => {
      const signature = readable(body)
      return signature?.issuerKeyID.equals(this.primary.getKeyID()) ? { signature, user } : []
    })
  }

  /** Those of these types that the primary key really made, newest first. */
  async #valid(
    candidates: readonly SelfSignature[],
    types: readonly enums.signature[],
    bind?: PublicKeyPacket
  ): Promise<SelfSignature[]> {
    const valid: SelfSignature[] = []
    for (const self of candidates) {
      const { signature, user } = self
      if (!types.includes(signature.signatureType!)) continue
      if (signature.hashAlgorithm === enums.hash.md5) continue
      // As bytes, since an old user id need not be UTF-8.
      const data = { key: this.primary, bind, userID: user && { write: () => user } }
      if (await isMadeBy(signature, this.primary, data).catch(() => false)) valid.unshift(self)
    }
    return valid.sort((a, b) => byAge(a.signature, b.signature))
  }

  /** The subkey must sign back, or anyone could claim another's subkey and its signatures. */
  async #isBound(bind: PublicKeyPacket, bindings: readonly SelfSignature[]): Promise<boolean> {
    for (const { signature } of bindings) {
      const back = signature.embeddedSignature
      if (back?.signatureType !== TYPE.keyBinding) continue
      if (await isMadeBy(back, bind, { key: this.primary, bind }).catch(() => false)) return true
    }
    return false
  }

  /** A revocation counts unless it is shown to be false. */
  async #revoking(
    bind: PublicKeyPacket,
    revocations: readonly SignaturePacket[],
    selfSignatures: readonly SelfSignature[]
  ): Promise<SignaturePacket[]> {
    const { primary: key } = this
    const revoking: SignaturePacket[] = []
    for (const revocation of revocations) {
      const applies = revocation.signatureType === TYPE.keyRevocation || bind !== key
      if (!applies || !revocation.issuerKeyID.equals(key.getKeyID())) continue
      if (await isMadeBy(revocation, key, { key, bind }).catch(() => true))
        revoking.push(revocation)
    }
    // A key can appoint others to revoke it. Their keys are seldom at hand, so their word is taken.
    const revokers = selfSignatures.map(({ signature }) =>
      Buffer.from(signature.revocationKeyFingerprint ?? []).toString('hex')
    )
    const byRevoker = revocationsAmong(this.#signatures.map(({ body }) => body)).filter(
      ({ signatureType, issuerKeyID }) =>
        signatureType === TYPE.keyRevocation &&
        revokers.some((revoker) => revoker.endsWith(issuerKeyID.toHex()))
    )
    return [...revoking, ...byRevoker]
  }
}

/** Nothing, if it is damaged or of a version or algorithm that we lack. */
export async function parseKey(body: Buffer): Promise<PublicKeyPacket | undefined> {
  const key = new PublicKeyPacket()
  return key.read(body).then(
    () => key,
    () => undefined
  )
}

/** The signatures that revoke a key or a subkey. */
export function revocationsAmong(signatures: readonly Buffer[]): SignaturePacket[] {
  const types: unknown[] = [TYPE.keyRevocation, TYPE.subkeyRevocation]
  const typeOf = (body: Buffer): number | undefined => body[body[0] === 3 ? 2 : 1]
  return signatures.flatMap((body) => (types.includes(typeOf(body)) && readable(body)) || [])
}

/** The primary user id, and a revoked one only if there is no other. Takes the newest first. */
function nameAmong(selfSignatures: readonly SelfSignature[]): string {
  const latest = selfSignatures.filter(
    (self) => self === selfSignatures.find(({ user }) => user!.equals(self.user!))
  )
  const live = latest.filter(({ signature }) => signature.signatureType !== TYPE.certRevocation)
  const chosen = live.find(({ signature }) => signature.isPrimaryUserID) ?? live[0] ?? latest[0]
  return chosen?.user!.toString() ?? 'a key without a name'
}

function readable(body: Buffer): SignaturePacket | undefined {
  try {
    return parseSignature(body)
  } catch {
    return undefined
  }
}

function byAge(a: SignaturePacket, b: SignaturePacket): number {
  return b.created!.getTime() - a.created!.getTime()
}

function expiryOf(key: PublicKeyPacket, selfSignatures: readonly SignaturePacket[]): number {
  const seconds = selfSignatures.map(({ keyExpirationTime }) => keyExpirationTime).find(Boolean)
  return seconds ? key.created.getTime() + seconds * 1000 : Infinity
}

function day(time: number): string {
  return time === Infinity ? 'no day' : new Date(time).toISOString().slice(0, 10)
}
