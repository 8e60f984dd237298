import { isHex } from '../../../hash/hashes.js'
import { UNUSABLE } from '../../unsupported.js'
import { BASE32, BASE64, takeCell, type Kind } from './columns.js'
import { parseGnuLine, parseStrictLine, type BareLine } from './gnu.js'
import { hasExtension, inferColumns, type Columns } from './infer-columns.js'

/** How a list lays out the rows that do not name their algorithm. */
export interface Layout {
  readonly nameFirst: boolean
  /** Whether there is more in a row than one digest and the name. */
  readonly hasColumns: boolean
  /** Whether a row that `sha256sum` could have written means just what it would there. */
  readonly isPlain?: boolean
  parse(line: string): BareLine | undefined
}

const LONGEST_ROW = 8192
const LONG_DIGEST = new RegExp(
  String.raw`(^|[\s:\\])([0-9a-f]{16,}|${BASE64}|${BASE32})(\s|$)`,
  'i'
)
const SHORT_DIGEST = /(^|\s)[0-9a-f]{8}(\s|$)/i
const SURELY_HEX = /(^|\s)(?=0|\d*[a-f])[0-9a-f]{8}(\s|$)/i
/** cksum, sum and sum -s: a checksum, a size in bytes or blocks, and the name. */
const DECIMAL = /^(?:\d{1,10} |\d{5} +)\d+ (\S.*)$|^(?:\d{9,10}|\d{17,20})(?: [ *]|\t)(.+)$/s
/** cksum where it sets its columns off with tabs or blanks, as on Solaris and in release notes. */
const DECIMAL_COLUMNS = /^[ \t]*([1-9]\d{0,9})[ \t]+\d+[ \t]+(\S.*)$/s
/** md5deep -c, with or without -z and -t. */
const COMMAS = /^(?: *(\d+), ?)?([0-9a-f]{32,}),(?:[\d:]{19},)?(.+)$/is

/** A size or a second digest, in a row that came from another tool than most. */
const MAY_BE_COLUMN = /^ *(?:0|[1-9]\d{0,14}|[0-9a-f]{32,128})[ \t]+(\S.*)$/is

const PLAIN: Layout = { nameFirst: false, hasColumns: false, isPlain: true, parse: parseGnuLine }

/** The layout of a list, given those of its first lines that no other grammar explains. */
export function layoutOf(lines: readonly string[]): Layout {
  const usable = lines.filter((line) => line.length < LONGEST_ROW)
  if (isCommaList(usable)) return { nameFirst: false, hasColumns: true, parse: parseCommaLine }
  if (isDecimalList(usable)) return { nameFirst: false, hasColumns: true, parse: parseDecimalLine }

  const long = usable.filter((line) => LONG_DIGEST.test(line))
  const rows = long.length > 0 ? long : usable.filter((line) => SHORT_DIGEST.test(line))
  const columns = inferColumns(rows)
  if (!columns) return PLAIN
  const nameFirst = !columns.before.includes('digest')
  const hasColumns = columns.before.length + columns.after.length > 1
  // A name and a CRC alone are an SFV file, or prose.
  if (nameFirst && !hasColumns && long.length === 0) return PLAIN

  const parseMixed = (line: string): BareLine | undefined =>
    parseColumns(line, columns) ?? parseMixedIn(line)
  if (nameFirst || hasColumns) return { nameFirst, hasColumns, parse: parseMixed }

  // What might be a column stays in the name, and the source's names decide.
  const lenient = inferColumns(rows, { lenient: true })!
  const isDoubtful =
    lenient.before.length + lenient.after.length > 1 || rows.every((row) => row.endsWith('"'))
  function parse(line: string): BareLine | undefined {
    const plain = parseGnuLine(line)
    if (!plain) return parseColumns(line, columns!)
    const otherPath = isDoubtful
      ? parseColumns(line, lenient)?.path
      : MAY_BE_COLUMN.exec(plain.path)?.[1]
    return otherPath ? { ...plain, otherPath } : plain
  }
  return { ...PLAIN, isPlain: !isDoubtful, parse }
}

/** A digest and a name may still be a row, in a list that several tools have added to. */
function parseMixedIn(line: string): BareLine | undefined {
  const plain = parseGnuLine(line)
  return plain?.size || plain?.path === '' || isStrict(line) ? plain : undefined
}

/** Whether `sha256sum` could have written this, with nothing like a column in the name. */
function isStrict(line: string): boolean {
  const path = parseStrictLine(line)?.path
  return path !== undefined && !/^\s|\t| {2}/.test(path)
}

function parseColumns(line: string, columns: Columns): BareLine | undefined {
  if (line.length >= LONGEST_ROW) return undefined
  const cells: { kind: Kind; value: string }[] = []
  const valuesOf = (wanted: Kind): string[] =>
    cells.filter(({ kind }) => kind === wanted).map(({ value }) => value)
  let rest = line
  let gap = ''
  for (const side of ['before', 'after'] as const) {
    for (const kind of columns[side]) {
      // A size may happen to look like a time, and a time like a size.
      const cell = takeCell(rest, side, kind) ?? (kind === 'time' && takeCell(rest, side, 'number'))
      if (!cell) return undefined
      if (side === 'before') cells.push({ kind, value: cell.value })
      else cells.unshift({ kind, value: cell.value })
      rest = cell.rest
      gap = cell.inner
    }
  }
  const isSetOff = gap !== ' ' || columns.after.length > 1
  const name = columns.before.includes('digest')
    ? rest.replace(/^[ \t]+\*?/, '')
    : nameBeforeDigest(columns.before.length > 0 ? rest.trimStart() : rest, isSetOff)
  if (!name || name.includes('\t')) return undefined
  const path = name.replace(/^"(.+)"$/s, '$1')

  const [, prefix] = /^(.+):/.exec(valuesOf('digest')[0]!) ?? []
  const digests = valuesOf('digest').flatMap((digest) => asHex(digest.replace(/^.+:/, '')) ?? [])
  if (digests.length === 0) return { path, digests, unusable: UNUSABLE.base32 }
  // Of several numbers, nothing says which is the size.
  const numbers = valuesOf('number')
  const size = numbers.length === 1 ? numbers[0]!.replaceAll(',', '') : undefined
  const label = digests.length === 1 ? (valuesOf('algorithm')[0] ?? prefix) : undefined
  return { path, digests, size: size ?? parseGnuLine(line)?.size, label }
}

/** The name, unless `text` is the start of a sentence such as "The checksum of a.iso is". */
function nameBeforeDigest(text: string, isSetOff: boolean): string | undefined {
  if (isSetOff || !text.includes(' ')) return text.replace(/:$/, '')
  const isSentence = /\b(checksum|hash|digest|md5|sha-?\d+)(sum)?\b[^.]*[ =]/i.test(text)
  return hasExtension(text) && !isSentence ? text.replace(/:$/, '') : undefined
}

function asHex(digest: string): string | undefined {
  if (digest.endsWith('=')) return Buffer.from(digest, 'base64').toString('hex')
  return isHex(digest) ? digest : undefined
}

function isCommaList(lines: readonly string[]): boolean {
  const names = lines.map((line) => COMMAS.exec(line)?.[3])
  // A further comma in every row, or quotes, make it a table with more to it.
  return (
    names.every((name) => name !== undefined && !/^["\s]/.test(name)) &&
    names.some((name) => !name!.includes(','))
  )
}

function parseCommaLine(line: string): BareLine | undefined {
  const [, size, digest, path] = COMMAS.exec(line) ?? []
  return digest ? { path: path!, digests: [digest], size } : undefined
}

function isDecimalList(lines: readonly string[]): boolean {
  const rows = lines.filter((line) => DECIMAL.test(line) && !/\b[0-9a-f]{32}/i.test(line))
  if (rows.length > lines.length / 2) return true
  // Among prose, one cksum in fifty has eight digits and would pass for a CRC32 in hex.
  const sums = lines.map((line) => DECIMAL_COLUMNS.exec(line)?.[1])
  const isHexRow = (line: string, index: number): boolean =>
    LONG_DIGEST.test(line) || (!sums[index] && SURELY_HEX.test(line))
  return sums.some((sum = '') => sum.length >= 8) && !lines.some(isHexRow)
}

function parseDecimalLine(line: string): BareLine | undefined {
  const [, sized, plain] = DECIMAL.exec(line) ?? []
  const path =
    sized ?? DECIMAL_COLUMNS.exec(line)?.[2] ?? plain ?? /^\d+(?: [ *]|\t)(.+)$/s.exec(line)?.[1]
  return path ? { path, digests: [], unusable: UNUSABLE.decimal } : parseGnuLine(line)
}
