import resolvePath from 'unix-path-resolve'
import { collect } from '../../util/async.js'
import { codeOf, HashesError } from '../../util/errors.js'
import type { Drive } from '../drive.js'
import { readError } from '../errors.js'
import { betweenWrites } from '../internals/bee-batch.js'
import { fetchVersion } from '../peers/first-version.js'
import { askPeers, type FetchOptions } from '../peers/silence.js'
import type { Entry } from '../types.js'
import { fileKeyOf } from './keys.js'
import { scan } from './scan.js'
import { searchStored } from './search.js'
import type { ScanOptions } from './tree.js'

export interface LookupOptions extends ScanOptions {
  /** Whether to follow symlinks. */
  readonly follow?: boolean
}

/** As many as Hyperdrive follows. */
const MOST_LINKS = 16
const CONFIRM_MS = 5000

/** The one way to look a path up. Hyperdrive's own `entry` can return an entry that was deleted. */
export async function entryAt(
  drive: Drive,
  path: string | Entry,
  options: LookupOptions = {}
): Promise<Entry | null> {
  try {
    let entry = typeof path === 'string' ? await find(drive, fileKeyOf(path), options) : path
    for (let links = 1; options.follow && entry?.value?.linkname; links++) {
      if (links === MOST_LINKS)
        throw new HashesError('INVALID_NAME', 'Recursive symlink', { path: entry.key })
      entry = await find(drive, fileKeyOf(resolvePath(entry.key, entry.value.linkname)), options)
    }
    return entry
  } catch (error) {
    options.signal?.throwIfAborted()
    throw readError(error, typeof path === 'string' ? path : path.key, 'its entry')
  }
}

async function find(given: Drive, key: string, options: ScanOptions): Promise<Entry | null> {
  const drive = given.readFrom
  if (drive.core.length === 0) await fetchVersion(drive, options)
  if (options.prove || drive.replay) return scanFor(drive, key, options)
  if (isSearchable(drive, options) && !('valueEncoding' in options)) {
    const found = await searchStored(drive, key).catch(() => undefined)
    options.signal?.throwIfAborted()
    if (found !== undefined) return found
  }
  try {
    const entry = await askPeers(drive.core, options, (request) =>
      betweenWrites(drive.hyperdrive.db, () =>
        drive.hyperdrive.entry(key, { ...options, follow: false, ...request })
      )
    )
    return entry && !(await isDeleted(drive, key, options)) ? entry : null
  } catch (error) {
    options.signal?.throwIfAborted()
    // Hyperbee fails on any damaged block on its way, which a scan can get around.
    if (drive.hyperdrive.closing || !isWhole(drive)) throw error
    return scanFor(drive, key, { wait: false })
  }
}

/**
 * Hyperbee's `get` stops at a block with the key, even one that was deleted since. A range does not,
 * but may need more blocks. Where nobody has those, a sparse replica keeps the file that it has.
 */
async function isDeleted(drive: Drive, key: string, options: FetchOptions): Promise<boolean> {
  const wait = options.wait !== false && drive.core.peers.length > 0
  const waiting = { wait, timeout: options.timeout || CONFIRM_MS, signal: options.signal }
  try {
    const found = await askPeers(drive.core, waiting, (request) =>
      betweenWrites(drive.hyperdrive.db, () =>
        collect(drive.hyperdrive.entries({ gte: key, lte: key }, { ...request, limit: 1 }))
      )
    )
    return found.length === 0
  } catch (error) {
    if (codeOf(error) === 'BLOCK_NOT_AVAILABLE' || codeOf(error) === 'REQUEST_TIMEOUT') return false
    throw error
  }
}

function isWhole({ core, version }: Drive): boolean {
  return (
    core.contiguousLength >= Math.min(version, core.length) &&
    (core.writable || version <= core.length)
  )
}

/** A replica that may wait is left to Hyperbee, which first asks peers for a newer version. */
function isSearchable(drive: Drive, { wait }: FetchOptions): boolean {
  const { core, version, opened, closing } = drive.hyperdrive
  if (!opened || closing || core.snapshotted || drive.isBatch) return false
  return version > 1 && version === core.length && (core.writable || wait === false)
}

async function scanFor(drive: Drive, key: string, options: ScanOptions): Promise<Entry | null> {
  await drive.ready()
  for await (const [found] of scan(drive, { gte: key, lt: `${key}\0` }, options)) {
    if ('cause' in found!) throw found.cause
    return found!
  }
  return null
}
