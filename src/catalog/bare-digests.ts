import {
  algorithmsOfLength,
  findAlgorithm,
  getAlgorithm,
  type Algorithm
} from '../hash/algorithms.js'
import { isHex } from '../hash/hashes.js'
import { getOrCreate } from '../util/maps.js'
import type { Preview } from './format.js'
import {
  hasDigest,
  isRecord,
  notADigest,
  quote,
  toRow,
  unusableRow,
  type CatalogRow
} from './rows.js'
import { isUnsupported, UNUSABLE } from './unsupported.js'

const ALGORITHM_IN_NAME = new RegExp(
  [
    '(?:sha3|keccak|sha[-_]?2?)[-_]?(?:224|256|384|512)',
    'sha[-_]?1(?!\\d)',
    'md[45](?!\\d)',
    'blake2[bs]?(?:[-_]?(?:256|512))?',
    'blake3',
    'r(?:ipe)?md[-_]?160',
    'xxh(?:32|64|128|3)',
    'whirlpool',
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

/** Why the digests in a file named like `file.ed2k` or `TIGERSUMS` cannot be used, if so. */
export function unusableByName(fileName: string): string | undefined {
  const last = fileName.replace(/\.txt$/i, '').replace(/^.*\./s, '')
  if (/^(st5|ffp)$/i.test(last)) return UNUSABLE.audio
  const name = last.replace(/[-_]?sums?$/i, '')
  const isNamed = last !== fileName.replace(/\.txt$/i, '') || name !== last
  return isNamed && isUnsupported(name) ? UNUSABLE.algorithm(name) : undefined
}

const namesByLength = new Map<number, string[]>()

/** The algorithms that a digest could come from, the likeliest first. */
export function candidatesFor({ length }: string): readonly string[] {
  const names = (): string[] => algorithmsOfLength(length / 2).map(({ name }) => name)
  return getOrCreate(namesByLength, length, names)
}

/** In practice, 32 hex digits are md5 and 40 are sha1, with few exceptions. */
export function isMd5OrSha1Length(digest: string): boolean {
  return digest.length === 32 || digest.length === 40
}

/** Tiger's length, which none of our algorithms has. */
const TIGER_DIGITS = 48

export interface Sample {
  readonly path: string
  readonly digest: string
}

/** Decides the algorithm of digests that carry no label, and notices those that were cut short. */
export class BareDigests {
  readonly #given: readonly Algorithm[]
  readonly #hints: readonly Algorithm[]
  readonly #unusable: string | undefined
  /** The commonest length in the samples, in hex digits. */
  readonly #usual: number
  /** Shorter lengths that the samples show to be meant. */
  readonly #shorter = new Set<number>()

  constructor({ fileName, options }: Preview, samples: readonly Sample[]) {
    this.#given = (options.hashes ?? []).map(getAlgorithm)
    this.#hints = hintsIn(fileName)
    this.#unusable = this.#given.length > 0 ? undefined : unusableByName(fileName)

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

  /** `heading` is the algorithm that the list names above this row. */
  row(path: string, size: unknown, digest: string, line: number, heading?: string): CatalogRow {
    const above = heading && this.#given.length === 0 ? findAlgorithm(heading) : null
    if (above === undefined) return unusableRow(path, UNUSABLE.algorithm(heading!), line)
    if (above && above.length * 2 === digest.length)
      return toRow(path, size, [[above.name, digest]], line)
    if (this.#unusable) return unusableRow(path, this.#unusable, line)

    const fits = ({ length }: Algorithm): boolean => length * 2 === digest.length
    const told = this.#given.length > 0 ? this.#given : this.#hints
    const certain = told.find(fits)
    if (certain) return toRow(path, size, [[certain.name, digest]], line)
    // The file name's hint is ignored for a digest that is too long for it. The option never is.
    if (told[0] && (told === this.#given || !isHex(digest) || digest.length < told[0].length * 2)) {
      return toRow(path, size, [[told[0].name, digest]], line)
    }

    const [likeliest] = candidatesFor(digest)
    if (digest.length === TIGER_DIGITS && this.#usual === 0 && isHex(digest))
      return unusableRow(path, UNUSABLE.algorithm('probably tiger'), line)
    const cut = digest.length < this.#usual && !this.#shorter.has(digest.length)
    if (!likeliest || cut) {
      const usual = algorithmsOfLength(this.#usual / 2)[0]
      const malformed = usual ? notADigest(digest, usual.name, usual.length) : notWhole(digest)
      return { path, line, malformed }
    }

    const row = toRow(path, size, [[likeliest, digest]], line)
    if (!isRecord(row) || !(likeliest in row.hashes)) return row
    const { hashes } = row
    const unlabelled = [hashes[likeliest]!]
    // Spelled out, since a spread with more fields gives each of millions of rows a shape of its own.
    if (isMd5OrSha1Length(digest)) return { path, size: row.size, hashes, line, unlabelled }
    const alternatives = candidatesFor(digest).slice(1)
    return { path, size: row.size, hashes, line, unlabelled, alternatives }
  }

  /** A row with several digests of one file. The first of each length stands for that length. */
  rowOfSeveral(path: string, size: unknown, digests: readonly string[], line: number): CatalogRow {
    const usable = digests.filter(({ length }) => length !== TIGER_DIGITS)
    const guesses = new Map<string, string>()
    for (const digest of usable) {
      const fitting = algorithmsOfLength(digest.length / 2)
      const guess = this.#given.find((told) => fitting.includes(told)) ?? fitting[0]
      if (!guess) return { path, line, malformed: notWhole(digest) }
      if (!guesses.has(guess.name)) guesses.set(guess.name, digest)
    }
    const row = toRow(path, size, usable.length > 0 ? guesses : [['tiger', digests[0]]], line)
    if (!isRecord(row) || !hasDigest(row)) return row
    return { ...row, unlabelled: usable.map((digest) => digest.toLowerCase()) }
  }
}

const notWhole = (digest: string): string =>
  `${quote(digest)} is not a whole digest of any algorithm that we know`
