import { isBomb, UNPACK_RATIO } from '../source/unpack-ratio.js'
import { KiB, MiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'

export const LIMITS = {
  /** Characters at the start, from which the format and the layout are worked out. */
  head: 512 * KiB,
  /** Characters in a line, or in a row of a table. */
  line: MiB,
  /** Characters of XML or JSON from one record to the next. */
  record: 32 * MiB,
  nesting: 64,
  /** Bytes of a PAR2 packet that describes files. */
  packet: MiB,
  /** Bytes of a torrent, which must be held in memory, and the values in it. */
  torrent: 64 * MiB,
  torrentValues: 8_000_000,
  unpacked: 256 * 1024 * MiB,
  /** Characters of a workbook's shared strings, which must be held in memory. */
  sharedStrings: 512 * MiB
} as const

export function limitError(path: string, what: string): HashesError {
  const reason = `${what}, which no real catalog needs; check that this is the right file`
  return new HashesError('LIMIT_EXCEEDED', reason, { path })
}

export function catalogError(path: string, reason: string, cause?: unknown): HashesError {
  return new HashesError('INVALID_CATALOG', reason, { path, cause })
}

export function assertNesting(path: string, depth: number): void {
  if (depth > LIMITS.nesting) throw limitError(path, `is nested more than ${LIMITS.nesting} deep`)
}

export function assertRecordLength(path: string, length: number): void {
  if (length > LIMITS.record) throw limitError(path, 'goes on for 32 MiB without a record')
}

export function lineTooLong(path: string, line: number): HashesError {
  return limitError(path, `line ${line} is over 1 MiB long`)
}

export function assertUnpacked(path: string, unpacked: number, packed: number): void {
  if (unpacked > LIMITS.unpacked) throw limitError(path, 'unpacks to over 256 GiB')
  if (isBomb(unpacked, packed))
    throw limitError(path, `unpacks to over ${UNPACK_RATIO} times its size`)
}
