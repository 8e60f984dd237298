import { HashesError } from '../../util/errors.js'
import { followLinks, type Answer, type Question } from '../../util/links.js'
import type { Drive } from '../drive.js'
import { notFoundError } from '../errors.js'
import type { FetchOptions } from '../peers/silence.js'
import { entryAt } from './entry.js'
import { isSymlink, parseEntry, type DriveFile } from './file.js'
import { isPlainKey, keyOf } from './keys.js'
import { hasFilesUnder, openListing } from './listing.js'
import type { ScanOptions } from './tree.js'

/**
 * The file that a path leads to, as on a disk whose root is the drive's. Every command follows symlinks
 * in this way. `entryAt` follows them as Hyperdrive does, for the methods of a `HashedDrive`.
 */
export async function resolveFile(
  drive: Drive,
  path: string,
  options: ScanOptions
): Promise<DriveFile | null> {
  const own = await entryAt(drive, path, options)
  const file = own && parseEntry(own)
  const climbs = path.split('/').includes('..')
  if (file && !isSymlink(file) && !climbs) return file

  async function answer({ path, isLast }: Question): Promise<Answer<DriveFile>> {
    const key = `/${path}`
    if (!isPlainKey(key)) return undefined
    if (!isLast && (await hasFilesUnder(drive, { gte: `${key}/`, lt: `${key}0` }, options)))
      return 'folder'
    const entry = await entryAt(drive, key, options)
    const file = entry && parseEntry(entry)
    return file ? { file, linkname: isSymlink(file) ? file.linkname! : undefined } : undefined
  }
  const walk = followLinks<DriveFile>(climbs ? path : keyOf(path))
  let step = walk.next()
  while (!step.done) step = walk.next(await answer(step.value))
  const { value: end } = step
  if (end.kind === 'file') return end.file
  // With no link on its way, `..` only shortens a path, as it does in Hyperdrive.
  return climbs && end.links.length === 0 ? resolveFile(drive, keyOf(path), options) : null
}

/** The same, for a file that must be there and have content. */
export async function requireFile(
  drive: Drive,
  path: string,
  options?: FetchOptions
): Promise<DriveFile> {
  const reading = { ...(await openListing(drive, options)), signal: options?.signal }
  const file = await resolveFile(drive, path, reading)
  if (file?.blob) return file
  const linkname = (await entryAt(drive, path, reading))?.value?.linkname
  if (!linkname) throw notFoundError(path)
  const reason = `is a symlink to ${linkname}, which is no file in the drive; add the file that it points at`
  throw new HashesError('NOT_FOUND', reason, { path })
}
