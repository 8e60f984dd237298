import { closeSync, constants, fstatSync, openSync, readSync, type Stats } from 'node:fs'
import { fileError, HashesError, type ErrorCode } from '../util/errors.js'
import { isTurnDue, nextTurn } from '../util/turns.js'
import { loadEngines } from './hasher.js'
import type { Hashes } from './hashes.js'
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
  /** Whether the content is wanted as well as its hashes. */
  readonly keep: boolean
}

export type SmallResult = { hashes: Hashes; offset: number } | { code: ErrorCode; reason: string }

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
export async function readSmallFiles(
  reads: readonly SmallRead[]
): Promise<{ results: SmallResult[]; contents: ArrayBuffer }> {
  const kept = reads.reduce((sum, { span, keep }) => sum + (keep ? span.length : 0), 0)
  const contents = Buffer.allocUnsafeSlow(kept)
  const results: SmallResult[] = []
  let offset = 0

  for (const { file, names, span, keep } of reads) {
    const start = await loadEngines(names)
    if (isTurnDue()) await nextTurn()
    const bytes = keep ? contents.subarray(offset, offset + span.length) : scratch(span.length)
    try {
      readSpan(file, span, bytes)
      results.push({ hashes: start({ size: span.length }).update(bytes).finish(), offset })
    } catch (error) {
      const { code, reason } = fileError(error, file.location)
      results.push({ code, reason })
    }
    if (keep) offset += span.length
  }
  return { results, contents: contents.buffer }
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
