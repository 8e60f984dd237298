// Clear-signed messages: RFC 4880, section 7.
import { catalogError, limitError, LIMITS } from '../limits.js'
import { lineEndOf, splitLines } from './lines.js'

export const SIGNED_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----'
export const SIGNATURE = '-----BEGIN PGP SIGNATURE-----'
const SIGNATURE_END = '-----END PGP SIGNATURE-----'

export function isClearsigned(head: string): boolean {
  return new RegExp(`^${SIGNED_MESSAGE}[ \t]*$`, 'm').test(head)
}

/** Blanks at the end of a line are not signed. */
export function withoutEndBlanks(line: string): string {
  let end = line.length
  while (end > 0 && ' \t\r'.includes(line[end - 1]!)) end--
  return line.slice(0, end)
}

/** Takes a message's lines in turn, and sorts them into the signed part and the signature. */
export class ClearsignedMessage {
  signature = ''
  /** How many lines come before the signed part. */
  linesBefore = 0
  #place: 'before' | 'headers' | 'signed' | 'signature' | 'after' = 'before'

  constructor(private readonly name: string) {}

  /** The line as it was signed, or nothing if it is outside the signed part. */
  take(raw: string): string | undefined {
    const line = withoutEndBlanks(raw)
    if (this.#place === 'signed') {
      if (line !== SIGNATURE) return line.replace(/^- /, '')
      this.#place = 'signature'
    } else if (line === SIGNED_MESSAGE) {
      // A verifier's "good signature" may be about either one.
      if (this.#place !== 'before')
        throw catalogError(this.name, 'holds two signed messages; check each by itself')
      this.#place = 'headers'
    }
    if (this.#place === 'signature') this.#addToSignature(line)
    else if (this.#place !== 'after') this.linesBefore++
    if (this.#place === 'headers' && line === '') this.#place = 'signed'
    return undefined
  }

  #addToSignature(line: string): void {
    this.signature += `${line}\n`
    if (this.signature.length > LIMITS.line)
      throw limitError(this.name, 'has a signature of over 1 MiB')
    if (line === SIGNATURE_END) this.#place = 'after'
  }
}

/**
 * The signed part of a message. Whatever surrounds it could have been added by anyone, and becomes
 * blank lines so that line numbers stay right.
 */
export async function* signedText(
  text: AsyncIterable<string>,
  name: string,
  head: string
): AsyncGenerator<string> {
  const message = new ClearsignedMessage(name)
  for await (const lines of splitLines(text, name, lineEndOf(head))) {
    yield `${lines.map((line) => message.take(line) ?? '').join('\n')}\n`
  }
  if (!message.signature) throw catalogError(name, 'ends before its PGP signature; get it again')
}
