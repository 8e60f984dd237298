import { catalogError } from '../limits.js'
import { lineEndOf, splitLines } from './lines.js'

export const SIGNED_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----'
const SIGNATURE = '-----BEGIN PGP SIGNATURE-----'

export function isClearsigned(head: string): boolean {
  return new RegExp(`^${SIGNED_MESSAGE}[ \t]*$`, 'm').test(head)
}

/**
 * The signed part of a clear-signed message (RFC 4880, section 7). Whatever surrounds it could have
 * been added by anyone, and becomes blank lines so that line numbers hold.
 */
export async function* signedText(
  text: AsyncIterable<string>,
  name: string,
  head: string
): AsyncGenerator<string> {
  let place = 'outside' as 'outside' | 'headers' | 'signed'
  let messages = 0

  function keep(raw: string): string {
    // Blanks at the end of a line are not signed.
    let end = raw.length
    while (raw[end - 1] === ' ' || raw[end - 1] === '\t') end--
    const line = raw.slice(0, end)
    if (place === 'signed' && line !== SIGNATURE) return line.replace(/^- /, '')
    if (place === 'signed') place = 'outside'
    else if (place === 'headers' && line === '') place = 'signed'
    else if (line === SIGNED_MESSAGE) {
      // A verifier's "good signature" may be about either one.
      if (++messages > 1)
        throw catalogError(name, 'holds two signed messages; check each by itself')
      place = 'headers'
    }
    return ''
  }

  for await (const lines of splitLines(text, name, lineEndOf(head))) {
    yield `${lines.map(keep).join('\n')}\n`
  }
  if (place !== 'outside') throw catalogError(name, 'ends before its PGP signature; get it again')
}
