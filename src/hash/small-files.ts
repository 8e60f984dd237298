import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs'
import { fileError, HashesError, type ErrorCode } from '../util/errors.js'
import { isTurnDue, nextTurn } from '../util/turns.js'
import { loadEngines, type Engines } from './hasher.js'
import type { Span } from './range.js'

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
  readonly locations: readonly string[]
  readonly names: readonly (readonly string[])[]
  /** For each file its size, mtimeMs and ctimeMs, and the start and length of the span. */
  readonly numbers: Float64Array
  /** Whether the contents are wanted as well as their hashes. */
  readonly keep: boolean
}

export interface SmallResults {
  /** Each file's hex digests in the order of its names, with commas between, or why it failed. */
  readonly outcomes: (string | { code: ErrorCode; reason: string })[]
  /** The spans side by side, if they were wanted. */
  readonly contents: ArrayBuffer
}

const NUMBERS = 5

export function toColumns(reads: readonly SmallRead[], keep: boolean): SmallReads {
  const numbers = new Float64Array(NUMBERS * reads.length)
  reads.forEach(({ file, span }, at) =>
    numbers.set([file.size, file.mtimeMs, file.ctimeMs, span.start, span.length], NUMBERS * at)
  )
  const locations = reads.map(({ file }) => file.location)
  return { locations, names: reads.map(({ names }) => names), numbers, keep }
}

function fromColumns({ locations, names, numbers }: SmallReads): SmallRead[] {
  return locations.map((location, at) => {
    const cell = (column: number): number => numbers[NUMBERS * at + column]!
    const file = { location, size: cell(0), mtimeMs: cell(1), ctimeMs: cell(2) }
    return { file, names: names[at]!, span: { start: cell(3), length: cell(4) } }
  })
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
export async function readSmallFiles(columns: SmallReads): Promise<SmallResults> {
  const [reads, { keep }] = [fromColumns(columns), columns]
  const contents = Buffer.allocUnsafeSlow(
    keep ? reads.reduce((sum, { span }) => sum + span.length, 0) : 0
  )
  const outcomes: SmallResults['outcomes'] = []
  let loaded: { names: readonly string[]; engines: Engines } | undefined
  let end = 0

  for (const { file, names, span } of reads) {
    if (loaded?.names !== names) loaded = { names, engines: await loadEngines(names) }
    if (isTurnDue()) await nextTurn()
    const bytes = keep ? contents.subarray(end, (end += span.length)) : scratch(span.length)
    try {
      readSpan(file, span, bytes)
      const hashes = loaded.engines.digest(bytes)
      outcomes.push(names.map((name) => hashes[name]).join())
    } catch (error) {
      const { code, reason } = fileError(error, file.location)
      outcomes.push({ code, reason })
    }
  }
  return { outcomes, contents: contents.buffer }
}

let scratchSpace = Buffer.alloc(0)

function scratch(length: number): Buffer {
  if (scratchSpace.length < length) scratchSpace = Buffer.allocUnsafeSlow(length)
  return scratchSpace.subarray(0, length)
}

function readSpan(file: LocalFile, { start, length }: Span, into: Buffer): void {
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
