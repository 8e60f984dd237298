import { algorithmOfCode, getAlgorithm } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import { asBuffer, KiB } from '../util/bytes.js'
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

/** The fields of an entry's value that can hold its Stat. */
export interface StatFields {
  readonly metadata: unknown
  /** The Stat, where `metadata` is neither an object nor null and so has no room for it. */
  readonly hashedStat?: string
}

function hasRoomForStat(metadata: unknown): boolean {
  return metadata === null || metadata === undefined || isObject(metadata)
}

/** The Stat of an entry's value, or null when it has none. */
export function statOf(value: Partial<StatFields> | null, path: string): Stat | null {
  return readStat(hasRoomForStat(value?.metadata) ? value?.metadata : value, path)
}

/** The Stat under an object's `hashedStat` key, or null when it has none. */
export function readStat(holder: unknown, path: string): Stat | null {
  if (!isObject(holder) || holder[KEY] === undefined) return null
  try {
    return validated(decodeStat(fromBase64(holder[KEY])))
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

/** The user's part of some metadata. */
export function withoutStat(metadata: unknown): unknown {
  if (!isObject(metadata) || !(KEY in metadata)) return metadata ?? null
  const rest = Object.entries(metadata).filter(([key]) => key !== KEY)
  return rest.length > 0 ? Object.fromEntries(rest) : null
}

/** The user's metadata and a Stat, as an entry's value holds them. */
export function withStat(metadata: unknown, stat: Stat | null): StatFields {
  const own = withoutStat(metadata)
  if (!stat) return { metadata: own }
  const encoded = { [KEY]: encodeStat(stat).toString('base64') }
  if (hasRoomForStat(own)) return { metadata: { ...(own as JsonObject), ...encoded } }
  return { metadata: own, ...encoded }
}
