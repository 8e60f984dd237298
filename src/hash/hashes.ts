import { HashesError, invalidArgument } from '../util/errors.js'
import { getAlgorithm } from './algorithms.js'

/** Lower-case hex digests by algorithm name. */
export type Hashes = Readonly<Record<string, string>>

/** What is known about some content. */
export interface Fingerprint {
  /** In bytes. */
  readonly size?: number
  /** Those of its digests that are known. */
  readonly hashes: Hashes
}

/** The result of hashing some content. */
export interface Digested extends Fingerprint {
  /** How many bytes were hashed. */
  readonly size: number
}

export interface Difference {
  /** An algorithm, or `size`. */
  readonly algorithm: string
  readonly expected: string | number
  readonly actual: string | number
}

/** The first thing that both sides know and disagree on. */
export function difference(expected: Fingerprint, actual: Fingerprint): Difference | null {
  if (expected.size !== undefined && actual.size !== undefined && expected.size !== actual.size) {
    return { algorithm: 'size', expected: expected.size, actual: actual.size }
  }
  for (const algorithm in expected.hashes) {
    const wanted = expected.hashes[algorithm]!
    const found = actual.hashes[algorithm]
    if (found !== undefined && found !== wanted)
      return { algorithm, expected: wanted, actual: found }
  }
  return null
}

export function sharedAlgorithms(a: Hashes, b: Hashes): string[] {
  return Object.keys(a).filter((name) => name in b)
}

export function describeDifference({ algorithm, expected, actual }: Difference): string {
  return `${algorithm} is ${actual}, expected ${expected}`
}

export function mismatchError(path: string, found: Difference): HashesError {
  return new HashesError('HASH_MISMATCH', describeDifference(found), { path, ...found })
}

export function assertAgrees(path: string, expected: Fingerprint, actual: Fingerprint): void {
  const found = difference(expected, actual)
  if (found) throw mismatchError(path, found)
}

export function pick(hashes: Hashes, names: readonly string[]): Hashes {
  const picked: Record<string, string> = {}
  for (const name of names) if (name in hashes) picked[name] = hashes[name]!
  return picked
}

export function union(...lists: readonly (readonly string[])[]): string[] {
  return [...new Set(lists.flat())]
}

export function isHex(text: string): boolean {
  return /^[0-9a-f]+$/i.test(text)
}

/** Digests as a caller gives them, under our names and in our spelling. */
export function normalizeHashes(
  given: Readonly<Record<string, string | Uint8Array>>,
  path?: string
): Hashes {
  const hashes: Record<string, string> = {}
  for (const [spelling, digest] of Object.entries(given)) {
    const { name, length } = getAlgorithm(spelling)
    const hex = digest instanceof Uint8Array ? Buffer.from(digest).toString('hex') : String(digest)
    if (!isHex(hex) || hex.length !== length * 2) {
      throw invalidArgument(`"${hex}" is not a ${name} digest (${length * 2} hex digits)`, path)
    }
    if (name in hashes && hashes[name] !== hex.toLowerCase()) {
      throw invalidArgument(`two different ${name} digests were given`, path)
    }
    hashes[name] = hex.toLowerCase()
  }
  return hashes
}
