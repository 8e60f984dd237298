// A digest as people paste it: in any encoding, in groups, or with the rest of its line.
import { base32 } from 'multiformats/bases/base32'
import { algorithmsOfLength } from '../hash/algorithms.js'
import { parseHash, type HashQuery } from '../hash/encodings/query.js'

const LONGEST = 1000
const MOST_READINGS = 8
/** The lengths of digests, in bytes. */
const LENGTHS = [4, 8, 16, 20, 28, 32, 48, 64]

/** Everything that the text could stand for. A wrong reading only finds nothing. */
export function readingsOf(pasted: string): HashQuery[] {
  const text = pasted.slice(0, LONGEST).trim()
  const words = text.split(/[\s:;,()"'<>*\\?&]+|=(?=[^=\s])/).sort((a, b) => b.length - a.length)
  const readings = new Map<string, HashQuery>()
  for (const word of [text, text.replace(/[\s:-]/g, ''), ...words]) {
    for (const spelling of spellingsOf(word)) {
      const query = attempt(() => parseHash(spelling))
      if (query && !readings.has(query.digest)) readings.set(query.digest, query)
    }
  }
  return [...readings.values()].slice(0, MOST_READINGS)
}

/** The word itself, and its hex if it is in one of the other encodings that we write. */
function spellingsOf(word: string): string[] {
  const bare = word.replace(/=+$/, '')
  const decoded = [
    /^[\w+/-]+$/.test(bare) ? Buffer.from(bare, 'base64') : undefined,
    attempt(() => base32.baseDecode(bare.toLowerCase()))
  ].filter((bytes) => bytes && algorithmsOfLength(bytes.length).length > 0)
  return [
    word.replace(/^0x/i, ''),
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
