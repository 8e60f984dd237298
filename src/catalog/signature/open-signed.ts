// A catalog is copied to a private file before it is verified, and then read from that copy alone.
// So the bytes that are parsed are the bytes that were verified, whatever happens to the original.
import { stat } from 'node:fs/promises'
import { SpooledInput, type Stream } from '../../local/spooled-input.js'
import { unlessAbsent } from '../../util/errors.js'
import { headOf } from '../text/catalog-text.js'
import { ClearsignedMessage, isClearsigned } from '../text/clearsign.js'
import { splitLines } from '../text/lines.js'
import { unpack } from '../text/unpack.js'
import { badSignature, Keyring, readSmallFile, type Signer } from './keyring.js'

const DETACHED = ['.asc', '.sig', '.gpg', '.sign']

export interface Signed {
  readonly input: SpooledInput
  readonly signer: Signer
}

/** The signed bytes of a catalog. It fails unless one of the keys in `keyFile` signed them. */
export async function openSigned(
  source: string | Stream,
  name: string,
  keyFile: string,
  signal?: AbortSignal
): Promise<Signed> {
  const keyring = await Keyring.read(keyFile)
  const original = await SpooledInput.open(source, name, signal)
  let copy: SpooledInput | undefined
  try {
    const message = (await hasOwnSignature(original)) ? new ClearsignedMessage(name) : undefined
    const bytes = message ? signedPart(original, message) : original.read(true)
    copy = await SpooledInput.open(bytes, name, signal)
    await copy.size()
    const signer = message
      ? await verifyClearsigned(copy, message, keyring)
      : await verifyDetached(copy, source, keyring)
    return { input: copy, signer }
  } catch (error) {
    await copy?.close()
    signal?.throwIfAborted()
    throw error
  } finally {
    await original.close()
  }
}

/** Whether a catalog comes with a signature, good or not. */
export async function isSigned(input: SpooledInput): Promise<boolean> {
  return (await signaturesBeside(input.name)).length > 0 || hasOwnSignature(input)
}

async function hasOwnSignature(input: SpooledInput): Promise<boolean> {
  return isClearsigned(await headOf(asLatin1(input)))
}

/** One character for each byte, without a byte-order mark. */
async function* asLatin1(input: SpooledInput): AsyncGenerator<string> {
  let mark = '\xef\xbb\xbf'
  for await (const chunk of unpack(input.read(), input.name)) {
    const text = chunk.toString('latin1')
    yield text.startsWith(mark) ? text.slice(mark.length) : text
    mark = ''
  }
}

/** The signed part, after a line feed for each line before it, so that line numbers stay right. */
async function* signedPart(
  input: SpooledInput,
  message: ClearsignedMessage
): AsyncGenerator<Buffer> {
  let gap: string | undefined
  for await (const lines of splitLines(asLatin1(input), input.name, '\n')) {
    const signed = lines.flatMap((line) => message.take(line) ?? [])
    if (signed.length === 0) continue
    yield Buffer.from((gap ?? '\n'.repeat(message.linesBefore)) + signed.join('\n'), 'latin1')
    gap = '\n'
  }
}

function verifyClearsigned(
  copy: SpooledInput,
  { signature, linesBefore }: ClearsignedMessage,
  keyring: Keyring
): Promise<Signer> {
  if (!signature) throw badSignature(copy.name, 'ends before its PGP signature; get it again')
  return keyring.verify(copy.name, copy.read(false, linesBefore), Buffer.from(signature))
}

async function verifyDetached(
  copy: SpooledInput,
  source: string | Stream,
  keyring: Keyring
): Promise<Signer> {
  const { name } = copy
  let failure: unknown
  for (const path of typeof source === 'string' ? await signaturesBeside(source) : []) {
    try {
      return await keyring.verify(name, copy.read(), await readSmallFile(path))
    } catch (error) {
      failure ??= error
    }
  }
  const absent = `is not clear-signed, and has no signature beside it (${DETACHED.join(', ')}); get its signature`
  throw (failure as Error | undefined) ?? badSignature(name, absent)
}

export async function signaturesBeside(path: string): Promise<string[]> {
  const found: string[] = []
  for (const beside of DETACHED.map((ending) => path + ending)) {
    if ((await unlessAbsent(beside, stat(beside)))?.isFile()) found.push(beside)
  }
  return found
}
