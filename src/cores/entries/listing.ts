import { HashesError } from '../../util/errors.js'
import { describeCause, isRot } from '../damage.js'
import { LISTING, readError } from '../errors.js'
import { requireVersion } from '../peers/first-version.js'
import type { FetchOptions } from '../peers/silence.js'
import { boundedWait, DEFAULT_TIMEOUT } from '../peers/waiting.js'
import type { Entry, Hyperdrive, WaitOptions } from '../types.js'
import { entryAt, keyOf, parseEntry, type DriveFile } from './entry.js'
import { scan, type Gap, type ScanOptions } from './scan.js'

/** Items from the drive's metadata, with a failure to read it put into our words. */
export async function* fromListing<T>(items: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* items
  } catch (error) {
    throw readError(error, undefined, LISTING)
  }
}

/** Makes sure that the drive's version is known, and says how to wait for its entries. */
export async function openListing(
  drive: Hyperdrive,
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
  const [left, right] = [after?.split('/') ?? [], before?.split('/') ?? []]
  const shared = left.findIndex((part, at) => part !== right[at])
  const path = left.slice(0, Math.max(0, shared)).join('/') || '/'
  const bounds = [after && `after ${after}`, before && `before ${before}`].filter(Boolean)
  const names = bounds.length > 0 ? `names ${bounds.join(' and ')}` : 'any of its names'
  const reason = `${LISTING} is damaged (${describeCause(cause)}), so ${names} may be missing or out of date; mend it with repair`
  return new HashesError('IO_ERROR', reason, { path, cause, damaged: true })
}

/**
 * The entry at `path` and all below it, with an error for each damaged part. For the root, it gives
 * even keys that Hyperdrive would not write.
 */
export async function* listing(
  drive: Hyperdrive,
  path: string,
  options: ScanOptions = {}
): AsyncGenerator<Entry | HashesError> {
  const { prove, storedOnly } = options
  const key = keyOf(path)
  const reading = { ...(await openListing(drive, options)), prove, storedOnly }
  let ownDamage: HashesError | undefined
  try {
    const own = key === '/' ? null : await entryAt(drive, key, reading)
    if (own) yield own
  } catch (error) {
    if (!isRot(error)) throw error
    ownDamage = error as HashesError
  }
  try {
    for await (const found of scan(
      drive,
      key === '/' ? {} : { gte: `${key}/`, lt: `${key}0` },
      reading
    )) {
      if ('cause' in found) ownDamage = undefined
      yield 'cause' in found ? gapError(found) : found
    }
  } catch (error) {
    throw readError(error, undefined, LISTING)
  }
  if (ownDamage) yield ownDamage
}

/** The entries at and below `path`. It fails where the listing is damaged. */
export async function* entriesUnder(
  drive: Hyperdrive,
  path = '/',
  options?: ScanOptions
): AsyncGenerator<Entry> {
  for await (const found of listing(drive, path, options)) {
    if (found instanceof HashesError) throw found
    yield found
  }
}

/** With `pastDamage`, a damaged part of the listing comes as a file that has only a `problem`. */
export async function* filesUnder(
  drive: Hyperdrive,
  path = '/',
  options?: ScanOptions & { readonly pastDamage?: boolean }
): AsyncGenerator<DriveFile> {
  for await (const found of listing(drive, path, options)) {
    if (!(found instanceof HashesError)) yield parseEntry(found)
    else if (options?.pastDamage) yield { ...UNKNOWN, path: found.path!, problem: found }
    else throw found
  }
}

const UNKNOWN = {
  blob: null,
  linkname: null,
  executable: false,
  size: undefined,
  stat: null,
  hashes: {}
}

export async function* entriesIn(
  drive: Hyperdrive,
  range: { readonly gte: string; readonly lt: string }
): AsyncGenerator<Entry> {
  for await (const entry of fromListing(scan(drive, range, {}))) {
    if ('cause' in entry) throw gapError(entry)
    yield entry
  }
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
  for await (const entry of entriesIn(drive, range)) {
    if (found.set(entry.key, entry).size === limit) break
  }
  if (found.size < limit) return found

  for (const key of keys) {
    const entry = found.get(key) ?? (await entryAt(drive, key))
    if (entry) found.set(key, entry)
  }
  return found
}
