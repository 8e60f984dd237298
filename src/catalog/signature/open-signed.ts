// A catalog is copied to a private file before it is verified, and then read from that copy alone.
// So the bytes that are parsed are the bytes that were verified, whatever happens to the original.
import { createHash } from 'node:crypto'
import { SpooledInput, type Stream } from '../../local/spooled-input.js'
import { fileFailure, type HashesError } from '../../util/errors.js'
import { headOf } from '../text/catalog-text.js'
import { ClearsignedMessage, isClearsigned, withoutEndBlanks } from '../text/clearsign.js'
import { splitLines } from '../text/lines.js'
import { unpack } from '../text/unpack.js'
import { ENDINGS, kindOf, signaturesBeside } from './beside.js'
import type { Keyring } from './keyring.js'
import { readSmallFile } from './packets.js'
import { readKeyring, type KeyFiles } from './read-keyring.js'
import { badSignature, isSignify, type Verified } from './signer.js'

export interface Signed extends Verified {
  readonly input: SpooledInput
}

export interface SignedOptions {
  readonly key: KeyFiles
  /** The one detached signature to go by. The default is any that lies beside the catalog. */
  readonly signatureFile?: string
  readonly signal?: AbortSignal
}

const SIGNIFY =
  'is signed with minisign or signify, which we cannot verify; check it with that tool'
const UNSIGNED = `is not clear-signed, and has no signature beside it (${ENDINGS.join(', ')}); get its signature`

/** The signed bytes of a catalog. It fails unless one of the keys signed them. */
export async function openSigned(
  source: string | Stream,
  name: string,
  { key, signatureFile, signal }: SignedOptions
): Promise<Signed> {
  const keyring = await readKeyring(key)
  const original = await SpooledInput.open(source, name, signal)
  try {
    const head = await headOf(asLatin1(original))
    if (isClearsigned(head) && !signatureFile)
      return await openClearsigned(original, keyring, signal)

    const beside = typeof source === 'string' ? await signaturesBeside(source) : []
    const absent = badSignature(name, isSignify(head) ? SIGNIFY : UNSIGNED)
    return await firstGood(signatureFile ? [signatureFile] : beside, absent, (path) =>
      openBeside(original, path, keyring, signal)
    )
  } finally {
    await original.close()
  }
}

/** Whether a catalog comes with a signature, good or not. */
export async function isSigned(input: SpooledInput): Promise<boolean> {
  for (const path of await signaturesBeside(input.name))
    if ((await kindOf(path)) !== 'signify') return true
  return isClearsigned(await headOf(asLatin1(input)))
}

async function verifiedCopy(
  bytes: Stream,
  name: string,
  signal: AbortSignal | undefined,
  verify: (copy: SpooledInput) => Promise<Verified>
): Promise<Signed> {
  const input = await SpooledInput.open(bytes, name, signal)
  try {
    await input.size()
    return { input, ...(await verify(input)) }
  } catch (error) {
    await input.close()
    signal?.throwIfAborted()
    throw error
  }
}

function openClearsigned(
  original: SpooledInput,
  keyring: Keyring,
  signal?: AbortSignal
): Promise<Signed> {
  const { name } = original
  const message = new ClearsignedMessage(name)
  return verifiedCopy(signedPart(original, message), name, signal, (copy) => {
    const { signature, linesBefore } = message
    if (!signature) throw badSignature(name, 'ends before its PGP signature; get it again')
    const read = (): AsyncIterable<Buffer> => copy.read(false, linesBefore)
    return keyring.verify({ name, read }, Buffer.from(signature))
  })
}

async function firstGood(
  paths: readonly string[],
  absent: HashesError,
  open: (path: string) => Promise<Signed>
): Promise<Signed> {
  let failure: HashesError | undefined
  for (const path of paths) {
    try {
      return await open(path)
    } catch (error) {
      failure ??= fileFailure(error)
    }
  }
  throw failure ?? absent
}

async function openBeside(
  list: SpooledInput,
  signatureFile: string,
  keyring: Keyring,
  signal?: AbortSignal
): Promise<Signed> {
  const { name } = list
  const kind = await kindOf(signatureFile)
  if (kind === 'signify') throw badSignature(name, SIGNIFY)
  if (kind !== 'clearsigned') {
    return verifiedCopy(list.read(), name, signal, async (copy) => {
      const content = { name, signatureFile, read: () => copy.read() }
      return keyring.verify(content, await readSmallFile(signatureFile))
    })
  }

  const original = await SpooledInput.open(signatureFile, signatureFile, signal)
  const opening = openClearsigned(original, keyring, signal)
  const { input, ...verified } = await opening.finally(() => original.close())
  const signedText = await textDigest(input).finally(() => input.close())
  return verifiedCopy(asClearsigned(list), name, signal, async (copy) => {
    if (signedText === (await textDigest(copy))) return verified
    const reason = `has a bad signature (it differs from its signed copy); do not trust it, and check against ${signatureFile}`
    throw badSignature(name, reason)
  })
}

/** Without the blanks that signing drops, since anyone could add them to a name. */
async function* asClearsigned(input: SpooledInput): AsyncGenerator<Buffer> {
  for await (const lines of splitLines(asLatin1(input), input.name, '\n'))
    yield Buffer.from(lines.map((line) => `${withoutEndBlanks(line)}\n`).join(''), 'latin1')
}

/** The same for texts that differ only in blank lines. */
async function textDigest(input: SpooledInput): Promise<string> {
  const hash = createHash('sha256')
  for await (const lines of splitLines(asLatin1(input), input.name, '\n'))
    for (const line of lines) if (line) hash.update(`${line}\n`)
  return hash.digest('hex')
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
