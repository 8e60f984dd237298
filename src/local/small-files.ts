import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs'
import { loadEngines } from '../hash/hasher.js'
import type { Span } from '../hash/range.js'
import { defineJob } from '../hash/workers/job.js'
import { fileError, HashesError, type ErrorCode } from '../util/errors.js'
import { isTurnDue, nextTurn } from '../util/turns.js'

/** A regular file as it was when we first saw it. */
export interface LocalFile {
  readonly location: string
  readonly size: number
  readonly mtimeMs: number
  readonly ctimeMs: number
}

export interface SmallRead {
  readonly file: LocalFile
  readonly names: readonly string[]
  readonly span: Span
}

/** Reads by column, since a message of objects costs more than reading the files. */
export interface SmallReads {
  /** With a NUL between each two, which no path can hold. */
  readonly locations: string
  /** The sets of algorithms that are wanted. */
  readonly names: readonly (readonly string[])[]
  /** `COLUMN` gives their order. */
  readonly numbers: Float64Array
  /** How many bytes the spans have in all, if they are wanted as well as their hashes. */
  readonly keep: number | undefined
}

/** A file's hex digests in the order of its names, with commas between, or why it failed. */
export type Outcome = string | { code: ErrorCode; reason: string }

export interface SmallResults {
  readonly outcomes: Outcome[]
  /** The spans side by side, if they were wanted. */
  readonly contents: ArrayBuffer
}

const COLUMN = { size: 0, mtimeMs: 1, ctimeMs: 2, start: 3, length: 4, names: 5 } as const
const COLUMNS = 6

export function toColumns(reads: readonly SmallRead[], keep: boolean): SmallReads {
  const numbers = new Float64Array(COLUMNS * reads.length)
  const locations: string[] = []
  const sets: (readonly string[])[] = []
  let bytes = 0
  for (const { file, names, span } of reads) {
    const row = COLUMNS * locations.length
    locations.push(file.location)
    if (!isSameList(names, sets.at(-1))) sets.push(names)
    numbers[row + COLUMN.size] = file.size
    numbers[row + COLUMN.mtimeMs] = file.mtimeMs
    numbers[row + COLUMN.ctimeMs] = file.ctimeMs
    numbers[row + COLUMN.start] = span.start
    numbers[row + COLUMN.length] = span.length
    numbers[row + COLUMN.names] = sets.length - 1
    bytes += span.length
  }
  return { locations: locations.join('\0'), names: sets, numbers, keep: keep ? bytes : undefined }
}

function isSameList(a: readonly string[], b: readonly string[] | undefined): boolean {
  return a === b || (a.length === b?.length && a.every((name, at) => name === b[at]))
}

/** Without O_NONBLOCK, a file that has just become a named pipe would hang the open. */
export const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0)

export function assertUnchanged(file: LocalFile, now: Stats, complete: boolean): void {
  const same =
    now.size === file.size && now.mtimeMs === file.mtimeMs && now.ctimeMs === file.ctimeMs
  if (same && complete) return
  const reason = 'changed while it was being read; try again when nothing writes to it'
  throw new HashesError('FILE_CHANGED', reason, { path: file.location })
}

/** Reads and hashes with blocking calls, which cost a small file a fraction of async ones. */
export async function readSmallFiles(reads: SmallReads): Promise<SmallResults> {
  const { numbers, keep } = reads
  const engines = await Promise.all(reads.names.map(loadEngines))
  const contents = Buffer.allocUnsafeSlow(keep ?? 0)
  let end = 0

  function outcomeOf(location: string, row: number): Outcome {
    const file = {
      location,
      size: numbers[row + COLUMN.size]!,
      mtimeMs: numbers[row + COLUMN.mtimeMs]!,
      ctimeMs: numbers[row + COLUMN.ctimeMs]!
    }
    const length = numbers[row + COLUMN.length]!
    const bytes = keep === undefined ? scratch(length) : contents.subarray(end, end + length)
    end += length
    try {
      readSpan(file, numbers[row + COLUMN.start]!, bytes)
      return Object.values(engines[numbers[row + COLUMN.names]!]!.digest(bytes)).join()
    } catch (error) {
      const { code, reason } = fileError(error, location)
      return { code, reason }
    }
  }

  const outcomes: Outcome[] = []
  for (const location of reads.locations.split('\0')) {
    if (isTurnDue()) await nextTurn()
    outcomes.push(outcomeOf(location, COLUMNS * outcomes.length))
  }
  return { outcomes, contents: contents.buffer }
}

export const READ_SMALL_FILES = defineJob(import.meta.url, readSmallFiles)

let scratchSpace = Buffer.alloc(0)

function scratch(length: number): Buffer {
  if (scratchSpace.length < length) scratchSpace = Buffer.allocUnsafeSlow(length)
  return scratchSpace.subarray(0, length)
}

function readSpan(file: LocalFile, start: number, into: Buffer): void {
  const { length } = into
  const descriptor = openSync(file.location, READ_FLAGS)
  try {
    let filled = 0
    for (let count = -1; count !== 0 && filled < length; filled += count) {
      count = readSync(descriptor, into, filled, length - filled, start + filled)
    }
    assertUnchanged(file, fstatSync(descriptor), filled === length)
  } finally {
    closeSync(descriptor)
  }
}
