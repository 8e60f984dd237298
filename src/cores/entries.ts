import resolvePath from 'unix-path-resolve'
import { mismatchError, type Hashes } from '../hash/hashes.js'
import type { Stat } from '../stat/codec.js'
import { hashesOf, readStat } from '../stat/metadata.js'
import { HashesError, isCount } from '../util/errors.js'
import { readError } from './errors.js'
import { scan } from './scan.js'
import type { BlobId, Entry, Hyperdrive, WaitOptions } from './types.js'
import { boundedWait } from './waiting.js'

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
}

export function inspect({ key: path, value }: Entry): DriveFile {
  const blob = value?.blob ?? null
  const linkname = typeof value?.linkname === 'string' && value.linkname ? value.linkname : null
  const executable = Boolean(value?.executable)
  const file = { path, blob, linkname, executable, size: undefined, stat: null, hashes: {} }
  if (blob && ![blob.blockOffset, blob.blockLength, blob.byteLength].every(isCount)) {
    return { ...file, problem: brokenBlobError(path) }
  }

  const size = blob?.blockMap ? undefined : (blob?.byteLength ?? 0)
  let stat: Stat | null
  try {
    stat = readStat(value?.metadata, path)
  } catch (error) {
    return { ...file, size, problem: error as HashesError }
  }
  if (size !== undefined && stat?.size !== undefined && stat.size !== size) {
    const problem = mismatchError(path, { algorithm: 'size', expected: stat.size, actual: size })
    return { ...file, size, stat, problem }
  }
  return {
    path,
    blob,
    linkname,
    executable,
    size: size ?? stat?.size,
    stat,
    hashes: hashesOf(stat)
  }
}

export function brokenBlobError(path: string): HashesError {
  const reason = 'its entry does not point at whole blocks; write the file again'
  return new HashesError('MALFORMED_STAT', reason, { path })
}

export function isSymlink({ linkname, blob }: DriveFile): boolean {
  return linkname !== null && blob === null
}

/** The key that Hyperdrive gives a path. The root is `/`. */
export function keyOf(path: string): string {
  try {
    return resolvePath('/', path)
  } catch {
    throw new HashesError('INVALID_NAME', 'is not a path inside the drive', { path })
  }
}

export function fileKeyOf(path: string): string {
  const key = keyOf(path)
  if (key !== '/') return key
  throw new HashesError('INVALID_NAME', "is the drive's root, where a file is needed", { path })
}

const LISTING = "the drive's list of files"

export async function entryAt(
  drive: Hyperdrive,
  path: string | Entry,
  options?: WaitOptions & { follow?: boolean }
): Promise<Entry | null> {
  if (typeof path !== 'string' && !options?.follow) return path
  try {
    return await drive.entry(typeof path === 'string' ? fileKeyOf(path) : path, options)
  } catch (error) {
    throw readError(error, typeof path === 'string' ? path : path.key, 'its entry')
  }
}

/** Items from the drive's metadata, with a failure to read it put into our words. */
export async function* fromListing<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* items
  } catch (error) {
    throw readError(error, undefined, LISTING)
  }
}

/** The entry at `path` and all below it. For the root, even keys that Hyperdrive would not write. */
export async function* entriesUnder(
  drive: Hyperdrive,
  path = '/',
  options?: WaitOptions
): AsyncGenerator<Entry> {
  await drive.ready()
  const [key, wait] = [keyOf(path), boundedWait(drive, options)]
  const own = key === '/' ? null : await entryAt(drive, key, wait)
  if (own) yield own
  yield* fromListing(scan(drive, key === '/' ? {} : { gte: `${key}/`, lt: `${key}0` }, wait))
}

export async function* filesUnder(
  drive: Hyperdrive,
  path?: string,
  options?: WaitOptions
): AsyncGenerator<DriveFile> {
  for await (const entry of entriesUnder(drive, path, options)) yield inspect(entry)
}

/** The entries at many keys. Keys that lie close together cost one scan and not a lookup each. */
export async function entriesAt(
  drive: Hyperdrive,
  keys: readonly string[]
): Promise<Map<string, Entry>> {
  const found = new Map<string, Entry>()
  if (keys.length === 0) return found
  const sorted = keys.map((key) => Buffer.from(key)).sort((a, b) => a.compare(b))
  const range = { gte: sorted[0]!.toString(), lt: `${sorted.at(-1)!.toString()}\0` }
  const limit = 4 * keys.length
  for await (const entry of fromListing(scan(drive, range, {}))) {
    if (found.set(entry.key, entry).size === limit) break
  }
  if (found.size < limit) return found

  for (const key of keys) {
    const entry = found.get(key) ?? (await entryAt(drive, key))
    if (entry) found.set(key, entry)
  }
  return found
}
