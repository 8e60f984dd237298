import {
  algorithmsOfLength,
  findAlgorithm,
  getAlgorithm,
  type Algorithm
} from '../hash/algorithms.js'
import { isHex } from '../hash/hashes.js'
import type { Preview } from './format.js'
import { isRecord, notADigest, quote, toRow, type CatalogRow } from './rows.js'

const ALGORITHM_IN_NAME = new RegExp(
  [
    '(?:sha3|keccak|sha[-_]?2?)[-_]?(?:224|256|384|512)',
    'sha[-_]?1(?!\\d)',
    'md[45](?!\\d)',
    'blake2[bs]?(?:[-_]?(?:256|512))?',
    'blake3',
    'r(?:ipe)?md[-_]?160',
    'xxh(?:64|128|3)',
    'crc32c?',
    '(?:^|(?<=[._-]))b[23](?=sum)',
    '(?<=\\.)b[23]$'
  ].join('|'),
  'g'
)

/** What a name like `SHA256SUMS` or `file.iso.b2` says about the digests inside. */
export function hintsIn(fileName: string): Algorithm[] {
  const spelling = fileName.toLowerCase().match(ALGORITHM_IN_NAME)?.at(-1) ?? ''
  // `b2sum -l 256` writes to the same names as `b2sum`.
  if (/^(b2|blake2b?)$/.test(spelling)) return ['blake2b-512', 'blake2b-256'].map(getAlgorithm)
  const algorithm = findAlgorithm(spelling)
  return algorithm ? [algorithm] : []
}

export interface Sample {
  readonly path: string
  readonly digest: string
}

/** Decides the algorithm of digests that carry no label, and notices those that were cut short. */
export class BareDigests {
  readonly #given: readonly Algorithm[]
  readonly #hints: readonly Algorithm[]
  /** The commonest length in the samples, in hex digits. */
  readonly #usual: number
  /** Shorter lengths that the samples show to be meant. */
  readonly #shorter = new Set<number>()
  readonly #alternatives = new Map<number, readonly string[]>()

  constructor({ fileName, options }: Preview, samples: readonly Sample[]) {
    this.#given = (options.hashes ?? []).map(getAlgorithm)
    this.#hints = hintsIn(fileName)

    const whole = samples.filter(({ digest }) => algorithmsOfLength(digest.length / 2).length > 0)
    const counts = new Map<number, number>()
    for (const { digest } of whole) counts.set(digest.length, (counts.get(digest.length) ?? 0) + 1)
    const [usual = 0, most = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? []
    this.#usual = usual

    // Release notes list md5 and sha256 one after the other. A lone short digest is a cut one.
    const paths = new Set(
      whole.filter(({ digest }) => digest.length === usual).map(({ path }) => path)
    )
    for (const { path, digest } of whole) {
      const meant = counts.get(digest.length)! > 1 || paths.has(path) || most === 1
      if (meant && digest.length >= 32) this.#shorter.add(digest.length)
    }
  }

  row(path: string, size: unknown, digest: string, line: number): CatalogRow {
    const fits = ({ length }: Algorithm): boolean => length * 2 === digest.length
    const told = this.#given.length > 0 ? this.#given : this.#hints
    const certain = told.find(fits)
    if (certain) return toRow(path, size, [[certain.name, digest]], line)
    // The file name's hint is ignored for a digest that is too long for it. `--hash` never is.
    if (told[0] && (told === this.#given || !isHex(digest) || digest.length < told[0].length * 2)) {
      return toRow(path, size, [[told[0].name, digest]], line)
    }

    const [likeliest, ...others] = algorithmsOfLength(digest.length / 2)
    const cut = digest.length < this.#usual && !this.#shorter.has(digest.length)
    if (!likeliest || cut) {
      const usual = algorithmsOfLength(this.#usual / 2)[0]
      const malformed = usual
        ? notADigest(digest, usual.name, usual.length)
        : `${quote(digest)} is not a whole digest of any algorithm that we know`
      return { path, line, malformed }
    }

    const row = toRow(path, size, [[likeliest.name, digest]], line)
    // In the wild, 32 hex digits are md5 and 40 are sha1.
    if (!isRecord(row) || !(likeliest.name in row.hashes) || [32, 40].includes(digest.length))
      return row
    if (!this.#alternatives.has(digest.length)) {
      this.#alternatives.set(
        digest.length,
        others.map(({ name }) => name)
      )
    }
    return { ...row, alternatives: this.#alternatives.get(digest.length) }
  }
}
