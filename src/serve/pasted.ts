// A digest as people paste it: in any encoding, in groups, or with the rest of its line.
import { base32 } from 'multiformats/bases/base32'
import { algorithmsOfLength, findAlgorithm } from '../hash/algorithms.js'
import { parseHash, type HashQuery } from '../hash/encodings/query.js'

const LONGEST = 1000
/** The lengths of digests, in bytes. */
const LENGTHS = [4, 8, 16, 20, 28, 32, 48, 64]

const BSD_LINE = /^([\w-]+) ?\(.*\) ?= ?(\S+)$/s
const GNU_LINE = /^(\S+)(?: [ *]|\t)/
const IN_GROUPS = /^([0-9a-f]{2,8}[\s:-]+){3,}[0-9a-f]{1,8}$/i
const BETWEEN_WORDS = /[\s:;,|()[\]{}"'`<>*?&\p{Pi}\p{Pf}]+|=(?=[^=\s])/u
/** Base64 can start and end with `+`, `/`, `-` and `_`. */
const AROUND = /^[^\p{L}\p{N}+/_-]+|[^\p{L}\p{N}+/_=-]+$/gu

export interface Pasted {
  /** Everything that its digest could stand for. A wrong reading only finds nothing. */
  readonly readings: readonly HashQuery[]
  /** Whether it looks more like a digest than like a name. */
  readonly isLikely: boolean
  /** The algorithms that it may be from, where its spelling tells. */
  readonly kinds?: readonly string[]
  /** For hex of a length that none of those has: how many digits it has. */
  readonly mistypedLength?: number
}

/** Without the characters that pages and mail slip into text, such as a soft hyphen. */
export const visible = (text: string): string =>
  text.replace(/\p{Default_Ignorable_Code_Point}/gu, '')

/** A line has one digest. The rest of it may be a name that looks like another. */
export function readPasted(pasted: string): Pasted {
  const text = trimmed(visible(pasted.slice(0, LONGEST)).normalize('NFKC'))
  const joined = text.replace(/[\s:-]/g, '')
  const [word, before] = IN_GROUPS.test(text) ? [joined] : digestIn(text)
  // A long digest may have been broken over lines.
  const all = [word, joined].flatMap(readingsOf)
  const readings = [...new Map(all.map((query) => [query.digest, query])).values()]

  const hex = hexIn(word)
  const label = findAlgorithm(before ?? '')
  const stated = attempt(() => parseHash(label && hex ? `${label.name}:${hex}` : (hex ?? word)))
  // Dates and serial numbers are common in names.
  const isNumber = /^\d+$/.test(word)
  const isLikely = hex
    ? hex.length >= (label ? 8 : isNumber ? 30 : 16) || (hex.length === 8 && !isNumber)
    : stated !== undefined || (readings.length > 0 && word.endsWith('='))
  // A multihash in hex has a length of its own, and BLAKE2b has one name for several.
  const isWhole =
    !hex ||
    (isNumber && readings.length > 0) ||
    (stated ?? (before === 'BLAKE2b' && readings.length > 0))
  const kinds = stated?.algorithms ?? (label && [label.name])
  return { readings, isLikely, kinds, mistypedLength: isWhole ? undefined : hex.length }
}

const trimmed = (text: string): string => text.replace(AROUND, '')

const hexIn = (word: string): string | undefined => /^_*(?:0x)?([0-9a-f]+)_*$/i.exec(word)?.[1]

const isLongHex = (word: string): boolean => (hexIn(word)?.length ?? 0) >= 16

/** The word of a line that is its digest, and the one before that, which may name the algorithm. */
function digestIn(line: string): [word: string, before?: string] {
  const isReadable = (word: string): boolean => readingsOf(word).length > 0
  const isStated = (word: string): boolean =>
    isLongHex(word) || (!hexIn(word) && attempt(() => parseHash(word)) !== undefined)

  const [, tag, last] = BSD_LINE.exec(line) ?? []
  if (last) return [last, tag]
  if (isStated(line)) return [line]
  const first = trimmed(GNU_LINE.exec(line)?.[1] ?? '')
  if (isLongHex(first) || (hexIn(first) ? isReadable(first) : isStated(first))) return [first]

  const words = line.split(BETWEEN_WORDS).map(trimmed).filter(Boolean)
  const at = [
    words.findIndex(
      (word, at) => findAlgorithm(words[at - 1] ?? '') && (hexIn(word)?.length ?? 0) >= 8
    ),
    words.findIndex((word) => isStated(word) || (word.endsWith('=') && isReadable(word))),
    words.findIndex((word) => word.length >= 16 && isReadable(word)),
    // As in SFV, whose checksum ends the line.
    words.findLastIndex((word) => hexIn(word) && isReadable(word)),
    words.findIndex(isReadable)
  ].find((index) => index >= 0)
  return at === undefined ? [line] : [words[at]!, words[at - 1]]
}

function readingsOf(word: string): HashQuery[] {
  return spellingsOf(word).flatMap((spelling) => attempt(() => parseHash(spelling)) ?? [])
}

/** The word itself, and its hex if it is in one of the other encodings that we write. */
function spellingsOf(word: string): string[] {
  // No other encoding gives so many hex digits by chance, except for decimal.
  if (isLongHex(word) && /\D/.test(word)) return [hexIn(word)!]
  const bare = word.replace(/=+$/, '')
  const decoded = [
    /^[\w+/-]+$/.test(bare) ? Buffer.from(bare, 'base64') : undefined,
    attempt(() => base32.baseDecode(bare.toLowerCase()))
  ].filter((bytes) => bytes && algorithmsOfLength(bytes.length).length > 0)
  return [
    hexIn(word) ?? word,
    ...decoded.map((bytes) => Buffer.from(bytes!).toString('hex')),
    ...asNumber(word, 10),
    ...asNumber(word, 36)
  ]
}

/** A number is taken for a digest that is written with as many digits, or for lack of zeros a few more. */
function asNumber(word: string, radix: number): string[] {
  const digits = [...word].map((digit) => parseInt(digit, radix))
  if (digits.length === 0 || digits.some(Number.isNaN)) return []
  const value = digits.reduce((sum, digit) => sum * BigInt(radix) + BigInt(digit), 0n)
  const missing = (bytes: number): number =>
    Math.ceil((8 * bytes) / Math.log2(radix)) - digits.length
  const length = LENGTHS.find((bytes) => missing(bytes) >= 0)
  if (!length || missing(length) > (radix === 10 ? 4 : 0)) return []
  return [value.toString(16).padStart(2 * length, '0')]
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
