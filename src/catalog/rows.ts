import { findAlgorithm } from '../hash/algorithms.js'
import { isHex, type Hashes } from '../hash/hashes.js'
import { isCount } from '../util/errors.js'
import { isUnsupported, UNUSABLE } from './unsupported.js'

const BATCH = 1000
const SHA1_OF_NOTHING = 'da39a3ee5e6b4b0d3255bfef95601890afd80709'

/** @internal Where a file lies in a version 1 torrent, which hashes all files as one stream. */
export interface Extent {
  readonly offset: number
  readonly size: number
  readonly pieceLength: number
  /** The length of the whole stream. What no file covers is padding, and is zeros. */
  readonly total: number
  /** The sha1 of each piece that the file has bytes in, joined, in hex. */
  readonly digests: string
}

/** What every row of a catalog has. */
interface Row {
  /** As the catalog writes it. Empty for a digest without a name. */
  readonly path: string
  /** Its line in the catalog, where the format has lines. */
  readonly line?: number
}

/** A row that describes a file. */
export interface CatalogRecord extends Row {
  /** In bytes. */
  readonly size?: number
  /** Empty when the catalog gives no digest that we can compute. */
  readonly hashes: Hashes
  /** A folder that the file may or may not be in, such as a DAT file's game. */
  readonly folder?: string
  /** Set when the one algorithm in `hashes` is a guess: these are the others of that length. */
  readonly alternatives?: readonly string[]
  /** Why `hashes` is empty, where the catalog gives a digest of something else. */
  readonly unusable?: string
  /** What the catalog says that could explain why the file is absent or different. */
  readonly remark?: string
  /** Set when `hashes` is empty because a torrent has only pieces, which `check` compares. */
  readonly inPieces?: true
  /** In a catalog that was read from an address: where the file is, in the order to try. */
  readonly urls?: readonly string[]
  /** When a service says that the file last changed, in milliseconds since 1970. */
  readonly mtime?: number
  /** @internal Its place among those pieces. */
  readonly extent?: Extent
  /** @internal All its digests, when only their lengths tell their algorithms. */
  readonly unlabelled?: readonly string[]
  /** @internal The row as `sha256sum -c` takes it. This wins if the source has that name. */
  readonly verbatim?: CatalogRecord
  /** @internal A name to try if the source does not have `path`. */
  readonly otherPath?: string
}

/** A row that describes no file to check. */
export interface SkippedRow extends Row {
  /** What it describes instead, such as "a folder". */
  readonly skipped: string
}

/** A row that should describe a file, and is damaged. */
export interface MalformedRow extends Row {
  /** What is wrong with it. */
  readonly malformed: string
  /** Set when the damage is not a row's, but the catalog's or that of a file it leads to. */
  readonly isFault?: true
}

/** A row of a catalog. Tell the kinds apart by `'hashes' in row` and `'skipped' in row`. */
export type CatalogRow = CatalogRecord | SkippedRow | MalformedRow

export const NAMELESS: MalformedRow = { path: '', malformed: "an item lacks its file's name" }

export function isRecord(row: CatalogRow): row is CatalogRecord {
  return 'hashes' in row
}

export function hasDigest({ hashes }: { hashes: object }): boolean {
  return Object.keys(hashes).length > 0
}

/** Adds to a row, if it is a record. */
export function withFields(row: CatalogRow, fields: Partial<CatalogRecord>): CatalogRow {
  return isRecord(row) ? { ...row, ...fields } : row
}

export function unusableRow(path: string, unusable: string, line?: number): CatalogRecord {
  return { path, hashes: {}, unusable, line }
}

/** For a catalog that gives an empty file no digest. The size alone settles its content. */
export function emptyFileRow(path: string, line?: number): CatalogRecord {
  return { path, size: 0, hashes: { sha1: SHA1_OF_NOTHING }, line }
}

export function faultRow(path: string, malformed: string): MalformedRow {
  return { path, malformed, isFault: true }
}

/** The rows for things that a format had to hold in memory. */
export function* rowBatches<T>(
  items: Iterable<T>,
  rowOf: (item: T) => CatalogRow
): Generator<CatalogRow[]> {
  let rows: CatalogRow[] = []
  for (const item of items) {
    rows.push(rowOf(item))
    if (rows.length < BATCH) continue
    yield rows
    rows = []
  }
  yield rows
}

export function describeMalformed(catalog: string, row: MalformedRow): string {
  const { line, malformed, isFault } = row
  if (isFault) return `${catalog}: ${malformed}`
  return `${catalog}: ${line === undefined ? 'a row' : `line ${line}`} is malformed: ${malformed}`
}

export type RawDigest = readonly [algorithm: string, digest: unknown]

/** Checks what a format has read. Algorithms that we lack and empty digests are left out. */
export function toRow(
  path: string,
  rawSize: unknown,
  digests: Iterable<RawDigest>,
  line?: number,
  isUnknown = isPlaceholder
): CatalogRow {
  const size = toSize(rawSize)
  if (Number.isNaN(size))
    return { path, line, malformed: `${quote(rawSize)} is not a size in bytes` }

  const hashes: Record<string, string> = {}
  let unsupported: string | undefined
  for (const [spelling, raw] of digests) {
    const algorithm = findAlgorithm(spelling)
    const text =
      typeof raw === 'string' ? raw.trim() : raw === null ? '' : (JSON.stringify(raw) ?? '')
    if (text === '') continue
    if (!algorithm) {
      if (isUnsupported(spelling)) unsupported ??= spelling
      continue
    }
    const { name, length } = algorithm
    const digest = toHex(text, length)
    if (!digest) return { path, line, malformed: notADigest(text, name, length) }
    if (isUnknown(digest, size)) continue
    hashes[name] ??= digest
    if (hashes[name] !== digest)
      return { path, line, malformed: `it gives two different ${name} digests` }
  }
  const record = { path, size, hashes, line }
  return unsupported && !hasDigest(record)
    ? { ...record, unusable: UNUSABLE.algorithm(unsupported) }
    : record
}

/** Like `toRow`, where every label is sure to be an algorithm's name, even one that is new to us. */
export function labelledRow(
  path: string,
  rawSize: unknown,
  digests: readonly RawDigest[],
  line?: number,
  isUnknown = isPlaceholder
): CatalogRow {
  const row = toRow(path, rawSize, digests, line, isUnknown)
  if (!isRecord(row) || hasDigest(row)) return row
  const [unknown] = digests.find(([label]) => !findAlgorithm(label)) ?? []
  return unknown ? { ...row, unusable: UNUSABLE.algorithm(unknown) } : row
}

/** Like `labelledRow`, where zeros are a digest like any other. */
export function exactRow(path: string, size: unknown, digests: readonly RawDigest[]): CatalogRow {
  return labelledRow(path, size, digests, undefined, () => false)
}

export function notADigest(text: string, name: string, bytes: number): string {
  return `${quote(text)} is not a whole ${name} digest (${bytes * 2} hex digits)`
}

export function quote(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  return `"${text.length > 140 ? `${text.slice(0, 140)}…` : text}"`
}

function toSize(raw: unknown): number | undefined {
  const text = typeof raw === 'string' ? raw.trim() : raw
  if (text === undefined || text === null || text === '') return undefined
  const size = typeof text === 'string' && /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : text
  return isCount(size) ? size : NaN
}

function toHex(text: string, bytes: number): string | undefined {
  if (text.length === bytes * 2 && isHex(text)) return text.toLowerCase()
  if (/^0x/i.test(text) && text.length === bytes * 2 + 2) return toHex(text.slice(2), bytes)
  if (text.length === bytes * 3 - 1 && /^(..:)+..$/.test(text))
    return toHex(text.replaceAll(':', ''), bytes)
  // Cloud storage lists digests in base64. The padding tells it from hex that was cut short.
  const decoded = text.endsWith('=') ? Buffer.from(text, 'base64') : undefined
  if (decoded?.length === bytes && decoded.toString('base64') === text)
    return decoded.toString('hex')
  return undefined
}

/** NSRL and others write zeros for "unknown". Only an empty file is known to have a zero CRC. */
function isPlaceholder(digest: string, size: number | undefined): boolean {
  return digest[0] === '0' && /^0+$/.test(digest) && (digest.length > 8 || Boolean(size))
}
