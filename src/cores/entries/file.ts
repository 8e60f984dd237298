import { mismatchError, type Hashes } from '../../hash/hashes.js'
import type { Stat } from '../../stat/codec.js'
import { hashesOf, statOf } from '../../stat/metadata.js'
import { HashesError, isCount } from '../../util/errors.js'
import type { BlobId } from '../core-types.js'
import type { Entry } from '../types.js'

/** What an entry says about its file. Entries come from peers, so every field is checked. */
export interface DriveFile {
  readonly path: string
  readonly blob: BlobId | null
  readonly linkname: string | null
  readonly executable: boolean
  /** Unknown for an entry that was written with `dedup` and without hashes. */
  readonly size: number | undefined
  readonly stat: Stat | null
  readonly hashes: Hashes
  /** Set when the entry is malformed, or contradicts its own size. */
  readonly problem?: HashesError
  /** Absent for a damaged part of the listing, and where many files are kept in memory. */
  readonly entry?: Entry
}

export function parseEntry(entry: Entry): DriveFile {
  const { key: path, value } = entry
  const blob = value?.blob ?? null
  const linkname = typeof value?.linkname === 'string' && value.linkname ? value.linkname : null
  const executable = Boolean(value?.executable)
  let size: number | undefined
  let stat: Stat | null = null
  let problem: HashesError | undefined
  try {
    if (
      blob &&
      !(isCount(blob.blockOffset) && isCount(blob.blockLength) && isCount(blob.byteLength))
    )
      throw brokenBlobError(path)
    size = blob?.blockMap ? undefined : (blob?.byteLength ?? 0)
    stat = statOf(value, path)
    size ??= stat?.size
    if (stat?.size !== undefined && stat.size !== size)
      throw mismatchError(path, { algorithm: 'size', expected: stat.size, actual: size! })
  } catch (error) {
    problem = error as HashesError
  }
  const hashes = problem ? {} : hashesOf(stat)
  return { path, blob, linkname, executable, size, stat, hashes, entry, problem }
}

export function brokenBlobError(path: string): HashesError {
  const reason = 'its entry does not point at whole blocks; write the file again'
  return new HashesError('MALFORMED_STAT', reason, { path })
}

export function isSymlink({ linkname, blob }: DriveFile): boolean {
  return linkname !== null && blob === null
}

export function hasHashes({ hashes }: Pick<DriveFile, 'hashes'>): boolean {
  return Object.keys(hashes).length > 0
}
