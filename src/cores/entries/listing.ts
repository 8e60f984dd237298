import { oneByOne } from '../../util/batches.js'
import { HashesError } from '../../util/errors.js'
import { describeCause, isRot } from '../damage.js'
import type { Drive } from '../drive.js'
import { LISTING, readError } from '../errors.js'
import { requireVersion } from '../peers/first-version.js'
import type { FetchOptions } from '../peers/silence.js'
import { boundedWait, DEFAULT_TIMEOUT } from '../peers/waiting.js'
import type { Entry, WaitOptions } from '../types.js'
import { entryAt } from './entry.js'
import { parseEntry, type DriveFile } from './file.js'
import { keyOf } from './keys.js'
import { scan, type ScanRange } from './scan.js'
import type { Gap, ScanOptions } from './tree.js'

/** Makes sure that the drive's version is known, and says how to wait for its entries. */
export async function openListing(
  drive: Drive,
  options: FetchOptions = {}
): Promise<Required<WaitOptions>> {
  const { wait, timeout = DEFAULT_TIMEOUT, signal } = options
  try {
    await requireVersion(drive, { wait, timeout, signal })
  } catch (error) {
    signal?.throwIfAborted()
    throw readError(error, undefined, LISTING)
  }
  return boundedWait(drive, options)
}

/** Names the innermost folder that holds all of a gap, and the files on either side of it. */
function gapError({ after, before, cause }: Gap): HashesError {
  const left = after?.split('/') ?? []
  const right = before?.split('/') ?? []
  const shared = left.findIndex((part, at) => part !== right[at])
  const path = left.slice(0, Math.max(0, shared)).join('/') || '/'
  const bounds = [after && `after ${after}`, before && `before ${before}`].filter(Boolean)
  const names = bounds.length > 0 ? `names ${bounds.join(' and ')}` : 'any of its names'
  const reason = `${LISTING} is damaged (${describeCause(cause)}), so ${names} may be missing or out of date; mend it with repair`
  return new HashesError('IO_ERROR', reason, { path, cause, damaged: true })
}

export interface ListingOptions extends ScanOptions {
  /** Give a damaged part of the listing as a file that has only a `problem`, in place of failing. */
  readonly pastDamage?: boolean
}

/**
 * The one way to list a drive: the file at a path and all below it, or those in a range of keys. For
 * the root, it gives even keys that Hyperdrive would not write.
 */
export async function* batchesUnder(
  drive: Drive,
  where: string | ScanRange = '/',
  options: ListingOptions = {}
): AsyncGenerator<DriveFile[]> {
  const { prove, storedOnly, levelsAhead, skips, pastDamage } = options
  const key = typeof where === 'string' ? keyOf(where) : '/'
  const below = key === '/' ? {} : { gte: `${key}/`, lt: `${key}0` }
  const reading = { ...(await openListing(drive, options)), prove, storedOnly, levelsAhead, skips }
  function damaged(problem: HashesError): DriveFile {
    if (!pastDamage) throw problem
    return { ...UNKNOWN, path: problem.path!, problem }
  }

  let ownDamage: HashesError | undefined
  try {
    const own = key === '/' ? null : await entryAt(drive, key, reading)
    if (own) yield [parseEntry(own)]
  } catch (error) {
    if (!isRot(error)) throw error
    ownDamage = error as HashesError
  }
  try {
    for await (const found of scan(drive, typeof where === 'string' ? below : where, reading)) {
      if (found.some((one) => 'cause' in one)) ownDamage = undefined
      yield found.map((one) => ('cause' in one ? damaged(gapError(one)) : parseEntry(one)))
    }
  } catch (error) {
    throw readError(error, undefined, LISTING)
  }
  if (ownDamage) yield [damaged(ownDamage)]
}

/** The same, one file at a time. */
export function filesUnder(
  drive: Drive,
  where?: string | ScanRange,
  options?: ListingOptions
): AsyncGenerator<DriveFile> {
  return oneByOne(batchesUnder(drive, where, options))
}

export async function hasFilesUnder(
  drive: Drive,
  where: string | ScanRange,
  options?: ListingOptions
): Promise<boolean> {
  const files = filesUnder(drive, where, { ...options, levelsAhead: 0 })
  const { done } = await files.next()
  await files.return(undefined)
  return !done
}

/** Those of some paths that have no file, which the files of the others must not hide. */
export async function emptyPaths(
  drive: Drive,
  paths: string | readonly string[],
  options?: ListingOptions
): Promise<string[]> {
  const empty: string[] = []
  for (const key of new Set([paths].flat().map(keyOf)))
    if (key !== '/' && !(await hasFilesUnder(drive, key, options))) empty.push(key)
  return empty
}

const UNKNOWN = {
  blob: null,
  linkname: null,
  executable: false,
  size: undefined,
  stat: null,
  hashes: {}
}

/** The entries at many keys. Keys that lie close together cost one scan and not a lookup each. */
export async function entriesAt(
  drive: Drive,
  keys: readonly string[]
): Promise<Map<string, Entry>> {
  const found = new Map<string, Entry>()
  if (keys.length === 0) return found
  const sorted = keys.map((key) => Buffer.from(key)).sort((a, b) => a.compare(b))
  const range = { gte: sorted[0]!.toString(), lt: `${sorted.at(-1)!.toString()}\0` }
  const limit = 4 * keys.length
  for await (const { path, entry } of filesUnder(drive, range)) {
    found.set(path, entry!)
    if (found.size === limit) break
  }
  if (found.size < limit) return found

  for (const key of keys) {
    const entry = found.get(key) ?? (await entryAt(drive, key))
    if (entry) found.set(key, entry)
  }
  return found
}
