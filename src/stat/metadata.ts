import { algorithmOfCode, getAlgorithm } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import { asBuffer, KiB } from '../util/async.js'
import { HashesError, messageOf } from '../util/errors.js'
import { decodeStat, encodeStat, type Stat } from './codec.js'

const KEY = 'hashedStat'
const MAX_STAT_BYTES = 64 * KiB
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/

type JsonObject = Readonly<Record<string, unknown>>

function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

export function modeOf(executable: boolean): number {
  return executable ? 0o100755 : 0o100644
}

/** The Stat in an entry's metadata, or null when it has none. */
export function readStat(metadata: unknown, path: string): Stat | null {
  if (!isObject(metadata) || metadata[KEY] === undefined) return null
  try {
    return validated(decodeStat(fromBase64(metadata[KEY])))
  } catch (error) {
    const reason = `its ${KEY} is malformed (${messageOf(error)}); write the file again`
    throw new HashesError('MALFORMED_STAT', reason, { path })
  }
}

function fromBase64(text: unknown): Buffer {
  if (typeof text !== 'string') throw new Error('it is not a string')
  if (Buffer.byteLength(text, 'base64') > MAX_STAT_BYTES) throw new Error('it is over 64 KiB')
  // Node's decoder skips whatever it does not understand.
  if (text.length % 4 !== 0 || !BASE64.test(text)) throw new Error('it is not base64')
  return Buffer.from(text, 'base64')
}

function validated(stat: Stat): Stat {
  const seen = new Map<number, Uint8Array>()
  for (const { type, value } of stat.hashes) {
    const algorithm = algorithmOfCode(type)
    if (algorithm && algorithm.length !== value.length) {
      throw new Error(`its ${algorithm.name} has ${value.length} bytes, not ${algorithm.length}`)
    }
    if (seen.has(type) && Buffer.compare(seen.get(type)!, value) !== 0) {
      throw new Error(`it holds two different hashes of type ${algorithm?.name ?? type}`)
    }
    seen.set(type, value)
  }
  return stat
}

/** The hashes of a Stat whose algorithms we know. */
export function hashesOf(stat: Stat | null): Hashes {
  const hashes: Record<string, string> = {}
  for (const { type, value } of stat?.hashes ?? []) {
    const algorithm = algorithmOfCode(type)
    if (algorithm) hashes[algorithm.name] = asBuffer(value).toString('hex')
  }
  return hashes
}

/** `stat` with those of `hashes` that it does not have yet. */
export function addHashes(stat: Stat, hashes: Hashes): Stat {
  const added = Object.entries(hashes)
    .map(([name, hex]) => ({ type: getAlgorithm(name).code, value: Buffer.from(hex, 'hex') }))
    .filter(({ type }) => !stat.hashes.some((hash) => hash.type === type))
  return { ...stat, hashes: [...stat.hashes, ...added] }
}

export function assertRoomForStat(metadata: unknown, path: string): void {
  if (metadata === null || metadata === undefined || isObject(metadata)) return
  const kind = Array.isArray(metadata) ? 'an array' : `a ${typeof metadata}`
  const reason = `its metadata is ${kind}, which has no room for hashes; wrap it in an object`
  throw new HashesError('INVALID_METADATA', reason, { path })
}

/** The user's part of some metadata. */
export function withoutStat(metadata: unknown): unknown {
  if (!isObject(metadata) || !(KEY in metadata)) return metadata ?? null
  const rest = Object.entries(metadata).filter(([key]) => key !== KEY)
  return rest.length > 0 ? Object.fromEntries(rest) : null
}

export function withStat(metadata: unknown, stat: Stat | null, path: string): unknown {
  if (!stat) return withoutStat(metadata)
  assertRoomForStat(metadata, path)
  return { ...(withoutStat(metadata) as JsonObject), [KEY]: encodeStat(stat).toString('base64') }
}
