import { readFile, stat } from 'node:fs/promises'
import { Readable } from 'node:stream'
import type { Key, Signature } from 'openpgp'
import { MiB } from '../../util/bytes.js'
import { HashesError, invalidArgument, messageOf, onFile } from '../../util/errors.js'

/** Who signed a catalog. */
export interface Signer {
  /** The key's primary user id, such as `Ann <ann@example.org>`. */
  readonly user: string
  /** Of the primary key, in upper-case hex as gpg prints it. */
  readonly fingerprint: string
}

const LARGEST_FILE = 64 * MiB

export function badSignature(path: string, reason: string, cause?: unknown): HashesError {
  return new HashesError('BAD_SIGNATURE', reason, { path, cause })
}

/** A file of keys or signatures, which openpgp needs whole. */
export async function readSmallFile(path: string): Promise<Buffer> {
  if ((await onFile(path, stat(path))).size > LARGEST_FILE)
    throw invalidArgument('is over 64 MiB, too large for a key or a signature', path)
  return onFile(path, readFile(path))
}

/** The ASCII-armoured blocks of a file. openpgp would read only the first. */
function armouredBlocks(bytes: Buffer): string[] {
  const text = bytes.toString(bytes[0] === 0xff ? 'utf16le' : 'utf8')
  return text.split(/(?=-----BEGIN PGP )/).filter((block) => block.startsWith('-----BEGIN PGP '))
}

/** The OpenPGP keys of one file. No other key is ever looked for, here or on the network. */
export class Keyring {
  private constructor(
    private readonly path: string,
    private readonly keys: Key[]
  ) {}

  static async read(path: string): Promise<Keyring> {
    const bytes = await readSmallFile(path)
    const { readKeys } = await import('openpgp')
    const blocks = armouredBlocks(bytes)
    try {
      const lists = blocks.map((armoredKeys) => readKeys({ armoredKeys }))
      if (lists.length === 0) lists.push(readKeys({ binaryKeys: bytes }))
      return new Keyring(path, (await Promise.all(lists)).flat())
    } catch (error) {
      const reason = `is not an OpenPGP public key (${messageOf(error)}); make one with gpg --export`
      throw invalidArgument(reason, path)
    }
  }

  /** Who signed `content`, which is the catalog `name`. One good signature is enough. */
  async verify(
    name: string,
    content: AsyncIterable<Buffer>,
    signatureFile: Buffer
  ): Promise<Signer> {
    const signature = await readSignatures(name, signatureFile)
    const ids = signature.getSigningKeyIDs()
    const keys = ids.map((id) => this.keys.find((key) => key.getKeys(id).length > 0))
    if (!keys.some(Boolean)) {
      const others = ids.map((id) => id.toHex().toUpperCase()).join(', ')
      const reason = `its signature is by another key (${others}), which is not in ${this.path}; get the publisher's key`
      throw badSignature(name, reason)
    }

    const { createMessage, verify } = await import('openpgp')
    try {
      const binary = Readable.toWeb(Readable.from(content)) as ReadableStream<Uint8Array>
      const message = await createMessage({ binary })
      const verificationKeys = this.keys
      const result = await verify({ message, signature, verificationKeys, format: 'binary' })
      // The verdicts come only once the content has been read to its end.
      await (result.data as ReadableStream<Uint8Array>).pipeTo(new WritableStream())
      const ours = result.signatures.flatMap(({ keyID, verified }) => {
        const key = keys[ids.findIndex((id) => id.equals(keyID))]
        return key ? verified.then(() => signerOf(key)) : []
      })
      return await Promise.any(ours)
    } catch (error) {
      const reason = `has a bad signature (${messageOf(error)}); do not trust it, and get it again`
      throw badSignature(name, reason, error)
    }
  }
}

async function readSignatures(name: string, bytes: Buffer): Promise<Signature> {
  const { readSignature } = await import('openpgp')
  try {
    const blocks = armouredBlocks(bytes).map((armoredSignature) =>
      readSignature({ armoredSignature })
    )
    if (blocks.length === 0) blocks.push(readSignature({ binarySignature: bytes }))
    const [first, ...others] = await Promise.all(blocks)
    for (const { packets } of others) first!.packets.push(...packets)
    if (first!.packets.length === 0) throw new Error('it is empty')
    return first!
  } catch (error) {
    const reason = `its signature cannot be read (${messageOf(error)}); get it again`
    throw badSignature(name, reason, error)
  }
}

async function signerOf(key: Key): Promise<Signer> {
  // A key that has expired since it signed has no primary user today.
  const primary = await key.getPrimaryUser().catch(() => undefined)
  const user = primary?.user.userID?.userID ?? key.getUserIDs()[0] ?? 'a key without a name'
  return { user, fingerprint: key.getFingerprint().toUpperCase() }
}
