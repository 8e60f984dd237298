import type { ExtraHash } from '../hash/encodings/multiformats.js'
import lazy from '../util/lazy.cjs'

const encodings = lazy.protobuf()

const { varint, bytes } = encodings

/** The message of schema/stat.proto. */
export interface Stat {
  /** The Unix mode: 0o100644, or 0o100755 for an executable. */
  readonly mode: number
  /** The owner's user id. */
  readonly uid?: number
  /** The owner's group id. */
  readonly gid?: number
  /** The length of the content in bytes. */
  readonly size?: number
  /** How many blocks the content has. */
  readonly blocks?: number
  /** The index of its first block in the content core. */
  readonly offset?: number
  /** The position of its first byte in the content core. */
  readonly byteOffset?: number
  /** When the content last changed, in milliseconds since 1970. */
  readonly mtime?: number
  /** When the file's status last changed, in milliseconds since 1970. */
  readonly ctime?: number
  /** Whole-file hashes, including those of algorithms that we do not know. */
  readonly hashes: readonly (ExtraHash & Pick<Stat, 'unknownFields'>)[]
  /** Encoded fields that this version does not know, kept so that a rewrite loses nothing. */
  readonly unknownFields?: Uint8Array
}

/** Fields 1 to 9, in order. */
// prettier-ignore
const NUMBERS = ['mode', 'uid', 'gid', 'size', 'blocks', 'offset', 'byteOffset', 'mtime', 'ctime'] as const
const UINT32_FIELDS = 3
const HASHES_FIELD = 10
const VARINT = 0
const LENGTH_DELIMITED = 2
const MAX_UINT32 = 0xffffffff

type Field = readonly [number: number, value: number | Uint8Array]

export function encodeStat(stat: Stat): Buffer {
  const fields: Field[] = []
  NUMBERS.forEach((name, index) => {
    if (stat[name] !== undefined) fields.push([index + 1, stat[name]])
  })
  for (const { type, value, unknownFields } of stat.hashes.toSorted((a, b) => a.type - b.type)) {
    // prettier-ignore
    fields.push([HASHES_FIELD, encodeMessage([[1, type], [2, value]], unknownFields)])
  }
  return encodeMessage(fields, stat.unknownFields)
}

function encodeMessage(fields: readonly Field[], unknownFields?: Uint8Array): Buffer {
  const lengths = fields.map(([, value]) =>
    typeof value === 'number' ? varint.encodingLength(value) : bytes.encodingLength(value)
  )
  // Field numbers below 16 take one byte with their wire type.
  const total = lengths.reduce((sum, length) => sum + 1 + length, unknownFields?.length ?? 0)
  const buffer = Buffer.allocUnsafe(total)
  let offset = 0
  fields.forEach(([number, value], index) => {
    buffer[offset++] = (number << 3) | (typeof value === 'number' ? VARINT : LENGTH_DELIMITED)
    if (typeof value === 'number') varint.encode(value, buffer, offset)
    else bytes.encode(value, buffer, offset)
    offset += lengths[index]!
  })
  if (unknownFields) buffer.set(unknownFields, offset)
  return buffer
}

/** Throws a plain Error that says what is wrong with the bytes. */
export function decodeStat(buffer: Uint8Array): Stat {
  const stat: { -readonly [Name in keyof Stat]?: Stat[Name] } = {}
  const hashes: ExtraHash[] = []
  const unknown = decodeMessage(buffer, HASHES_FIELD, (number, value) => {
    if (number === HASHES_FIELD) hashes.push(decodeHash(asBytes(value)))
    // Release 1.1 wrote whatever mtime a file had, and the file must not be lost over that.
    else if (NUMBERS[number - 1] === 'mtime' && (value as number) > Number.MAX_SAFE_INTEGER) return
    else stat[NUMBERS[number - 1]!] = asNumber(value, number <= UINT32_FIELDS)
  })
  if (stat.mode === undefined) throw new Error('it has no mode')
  stat.hashes = hashes
  if (unknown) stat.unknownFields = unknown
  return stat as Stat
}

function decodeHash(buffer: Uint8Array): Stat['hashes'][number] {
  let type: number | undefined
  let value: Uint8Array | undefined
  const unknownFields = decodeMessage(buffer, 2, (number, field) => {
    if (number === 1) type = asNumber(field, true)
    else value = asBytes(field)
  })
  if (type === undefined || value === undefined) throw new Error('a hash lacks its type or value')
  return unknownFields ? { type, value, unknownFields } : { type, value }
}

/** Hands fields 1 to `lastKnown` to `onField`, and returns the others as they were encoded. */
function decodeMessage(
  buffer: Uint8Array,
  lastKnown: number,
  onField: (number: number, value: Field[1] | null) => void
): Uint8Array | undefined {
  const unknown: Uint8Array[] = []
  for (let offset = 0; offset < buffer.length;) {
    const { number, wireType, start, end } = locateField(buffer, offset)
    if (number > lastKnown) unknown.push(buffer.subarray(offset, end))
    else if (wireType === VARINT) onField(number, varint.decode(buffer, start))
    else onField(number, wireType === LENGTH_DELIMITED ? bytes.decode(buffer, start) : null)
    offset = end
  }
  return unknown.length > 0 ? Buffer.concat(unknown) : undefined
}

type Located = Record<'number' | 'wireType' | 'start' | 'end', number>

function locateField(buffer: Uint8Array, offset: number): Located {
  try {
    const tag = varint.decode(buffer, offset)
    const start = offset + varint.decode.bytes
    // The library's own decoders shorten a value that runs past the end, and throw no error.
    const end = encodings.skip(tag % 8, buffer, start)
    const number = Math.floor(tag / 8)
    if (number > 0 && end <= buffer.length) return { number, wireType: tag % 8, start, end }
  } catch {
    // A varint without an end, or a wire type that does not exist.
  }
  throw new Error('it is cut short, or is not a Stat')
}

function asNumber(value: Field[1] | null, is32Bit: boolean): number {
  const limit = is32Bit ? MAX_UINT32 : Number.MAX_SAFE_INTEGER
  if (typeof value === 'number' && value <= limit) return value
  throw new Error('a number has the wrong type or is too large')
}

function asBytes(value: Field[1] | null): Uint8Array {
  if (value instanceof Uint8Array) return value
  throw new Error('a hash has the wrong wire type')
}
