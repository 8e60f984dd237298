// Signatures of version 3 (RFC 9580, 5.2.2), which RPM's tools still write and OpenPGP.js does not
// read. Node verifies them.
import { createPublicKey, createVerify } from 'node:crypto'
import { enums, SignaturePacket, type AnyKeyPacket } from 'openpgp'
import { asBuffer } from '../../util/bytes.js'

const SUBPACKET = { created: 2, issuer: 16 }
const RSA = [enums.publicKey.rsaEncryptSign, enums.publicKey.rsaSign]
/** In a key of version 4, the numbers follow its version, time and algorithm. */
const KEY_NUMBERS = 6

/** Its fields are read as those of version 4. Only `isOver` can verify it. */
export class Version3Signature extends SignaturePacket {
  readonly #body: Buffer

  constructor(body: Buffer) {
    super()
    this.#body = body
    const [type, time, issuer] = [body.subarray(2, 3), body.subarray(3, 7), body.subarray(7, 15)]
    const hashed = [Buffer.of(0, 6, 5, SUBPACKET.created), time]
    const unhashed = [Buffer.of(0, 10, 9, SUBPACKET.issuer), issuer]
    const [algorithms, values] = [body.subarray(15, 17), body.subarray(17)]
    this.read(Buffer.concat([Buffer.of(4), type, algorithms, ...hashed, ...unhashed, values]))
  }

  /** Whether `key` made it over these bytes. It throws if that cannot be told. */
  async isOver(content: AsyncIterable<Uint8Array>, key: AnyKeyPacket): Promise<boolean> {
    if (key.version !== 4 || !RSA.includes(key.algorithm))
      throw new Error('it is of version 3, and its key is not RSA')
    const numbers = asBuffer(key.write()).subarray(KEY_NUMBERS)
    const n = firstNumber(numbers)
    const e = firstNumber(numbers.subarray(2 + n.length))
    const jwk = { kty: 'RSA', n: n.toString('base64url'), e: e.toString('base64url') }

    const verifier = createVerify(enums.read(enums.hash, this.hashAlgorithm!).replace('_', '-'))
    for await (const chunk of content) verifier.update(chunk)
    // Its type and time are hashed after the content.
    verifier.update(this.#body.subarray(2, 7))
    const value = firstNumber(this.#body.subarray(19))
    const padded = Buffer.concat([Buffer.alloc(Math.max(0, n.length - value.length)), value])
    return verifier.verify(createPublicKey({ key: jwk, format: 'jwk' }), padded)
  }
}

/** A number comes after its length in bits: RFC 9580, 3.2. */
function firstNumber(bytes: Buffer): Buffer {
  return bytes.subarray(2, 2 + Math.ceil(bytes.readUInt16BE() / 8))
}
