import { fromBytes } from '../../../local/raw-bytes.js'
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
  return asObject(decode(Buffer.concat(chunks), name))
}

export function asBytes(value: unknown): Buffer | undefined {
  return value instanceof Uint8Array ? asBuffer(value) : undefined
}

export function damagedTorrent(name: string, what: string): HashesError {
  return catalogError(name, `the torrent is damaged (${what}); get it again`)
}

/**
 * Bencoding, from BEP 3. Version 2 has file names as keys, and the `bencode` package loses those that
 * are `__proto__` or not UTF-8.
 */
function decode(bytes: Buffer, name: string): unknown {
  const text = bytes.toString('latin1')
  const token = /[dle]|i(-?\d{1,20})e|(\d{1,10}):/y
  let count = 0

  /** Nothing, at the end of a list or dictionary. */
  function next(depth: number, isInTree: boolean): unknown {
    const at = token.lastIndex
    const [found, integer, length] = token.exec(text) ?? []
    if (!found) throw damagedTorrent(name, at < text.length ? `at byte ${at}` : 'it is cut short')
    if (++count > LIMITS.torrentValues) throw limitError(name, 'has over 8 million values')
    if (integer) return Number(integer)
    if (length) return bytes.subarray(token.lastIndex, (token.lastIndex += Number(length)))
    if (found === 'e') return undefined
    assertNesting(name, depth)
    return found === 'l' ? list(depth + 1) : dictionary(depth + 1, isInTree)
  }

  function list(depth: number): unknown[] {
    const items: unknown[] = []
    for (let item; (item = next(depth, false)) !== undefined;) items.push(item)
    return items
  }

  function dictionary(depth: number, isInTree: boolean): JsonObject {
    const entries = new Map<string, unknown>()
    for (let raw; (raw = next(depth, false)) !== undefined;) {
      const key = Buffer.isBuffer(raw) ? fromBytes(raw) : undefined
      const value = key === undefined ? undefined : next(depth, isInTree || key === 'file tree')
      if (value === undefined) throw damagedTorrent(name, 'a key is not a string, or has no value')
      if (isInTree && entries.has(key!)) throw damagedTorrent(name, `it lists ${key} twice`)
      entries.set(key!, value)
    }
    return Object.fromEntries(entries)
  }
  return next(1, false)
}
