// The files of signatures that lie beside what they sign.
import { open, stat } from 'node:fs/promises'
import { noop } from '../../util/async.js'
import { KiB } from '../../util/bytes.js'
import { onFile, unlessAbsent } from '../../util/errors.js'
import { isClearsigned } from '../text/clearsign.js'
import { packetBlocks, TAG } from './packets.js'
import { isSignify } from './signer.js'

export const ENDINGS = ['.asc', '.sig', '.gpg', '.sign']

/** `signify` stands for minisign too. */
export type SignatureKind = 'detached' | 'clearsigned' | 'signify' | 'unknown'

export async function signaturesBeside(path: string): Promise<string[]> {
  const found: string[] = []
  for (const beside of [...ENDINGS, '.minisig'].map((ending) => path + ending)) {
    // A name that is too long to have an ending added has no signature.
    if ((await stat(beside).catch(noop))?.isFile()) found.push(beside)
  }
  return found
}

export async function kindOf(path: string): Promise<SignatureKind> {
  if (!(await unlessAbsent(path, stat(path)))?.isFile()) return 'unknown'
  const handle = await onFile(path, open(path))
  const reading = onFile(path, handle.read(Buffer.alloc(64 * KiB)))
  const { buffer, bytesRead } = await reading.finally(() => handle.close())
  const head = buffer.subarray(0, bytesRead)
  const text = head.toString().replace(/^\ufeff/, '')
  if (isSignify(text)) return 'signify'
  if (isClearsigned(text)) return 'clearsigned'
  return packetBlocks(head)[0]?.[0]?.tag === TAG.signature ? 'detached' : 'unknown'
}

/** The signatures of one kind beside a file. One that cannot be read is of no kind. */
export async function besideOfKind(path: string, kind: SignatureKind): Promise<string[]> {
  const paths = await signaturesBeside(path)
  const kinds = await Promise.all(paths.map((beside) => kindOf(beside).catch(noop)))
  return paths.filter((_, index) => kinds[index] === kind)
}

/** The path of what `path` signs, if it is a detached signature that is named after that. */
export async function signedBy(path: string): Promise<string | undefined> {
  const ending = ENDINGS.find((ending) => path.toLowerCase().endsWith(ending))
  return ending && (await kindOf(path)) === 'detached' ? path.slice(0, -ending.length) : undefined
}
