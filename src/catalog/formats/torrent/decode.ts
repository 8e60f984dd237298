import { asBuffer } from '../../../util/bytes.js'
import type { HashesError } from '../../../util/errors.js'
import type { Document } from '../../format.js'
import { assertNesting, catalogError, limitError, LIMITS } from '../../limits.js'
import { asObject, type JsonObject } from '../../text/json.js'
import { unpack } from '../../text/unpack.js'

/** A whole torrent file. Its strings are bytes. */
export async function decodeTorrent({ input, name }: Document): Promise<JsonObject> {
  const chunks: Buffer[] = []
  let length = 0
  for await (const chunk of unpack(input.read(), name)) {
    length += chunk.length
    if (length > LIMITS.torrent) throw limitError(name, 'is over 64 MiB long')
    chunks.push(chunk)
  }
  const bytes = Buffer.concat(chunks)
  assertWellFormed(bytes.toString('latin1'), name)
  const { default: bencode } = await import('bencode')
  try {
    return asObject(bencode.decode(bytes))
  } catch (error) {
    throw damagedTorrent(name, 'a key is not a string, or has no value', error)
  }
}

export function asBytes(value: unknown): Buffer | undefined {
  return value instanceof Uint8Array ? asBuffer(value) : undefined
}

export function damagedTorrent(name: string, what: string, cause?: unknown): HashesError {
  return catalogError(name, `the torrent is damaged (${what}); get it again`, cause)
}

/** The decoder has no limits of its own, and never returns from a string of negative length. */
function assertWellFormed(text: string, name: string): void {
  const token = /[dle]|i-?\d{1,20}e|(\d{1,10}):/y
  let depth = 0
  let count = 0
  do {
    const at = token.lastIndex
    const [found, length = 0] = token.exec(text) ?? []
    if (!found) throw damagedTorrent(name, at < text.length ? `at byte ${at}` : 'it is cut short')
    token.lastIndex += Number(length)
    if (found === 'd' || found === 'l') assertNesting(name, ++depth)
    if (found === 'e') depth--
    if (++count > LIMITS.torrentValues) throw limitError(name, 'has over 8 million values')
  } while (depth > 0)
}
