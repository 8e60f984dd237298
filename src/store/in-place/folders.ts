// Where the folders that a store keeps in place are now.
import { lstat, readdir, stat } from 'node:fs/promises'
import { basename, join, relative, resolve } from 'node:path'
import type { Drive } from '../../cores/drive.js'
import type { DriveFile } from '../../cores/entries/file.js'
import { isAtOrBelow } from '../../cores/entries/keys.js'
import { filesUnder } from '../../cores/entries/listing.js'
import { LinksAbove } from '../../local/links-above.js'
import { namesWithoutClutter } from '../../local/platform/clutter.js'
import { lastingIdentity } from '../../local/platform/file-identity.js'
import { listedPath, realListedPath } from '../../local/platform/listed-path.js'
import { pathBelow, withSlashes } from '../../local/platform/paths.js'
import { leadsOutside } from '../../local/target-folder.js'
import { noop } from '../../util/async.js'
import { HashesError, invalidArgument, onFile, RunError } from '../../util/errors.js'
import type { RecordedFolder } from './record.js'

/** In such a folder, `repair` keeps the files that it has replaced. Imports leave it out. */
export const REPLACED_FOLDER = '.hyperdrive-hashes-replaced'

export interface PlacedFolder extends RecordedFolder {
  /** Where it is now, or for the original where it should be. Undefined for a copy of the store that has no such folder of its own. */
  readonly location: string | undefined
  /** That of what lies at `location`, if anything does. */
  readonly foundIdentity?: string
}

async function identityOfFolder(path: string): Promise<string | undefined> {
  const isFolder = (await stat(path).catch(noop))?.isDirectory()
  return isFolder ? lastingIdentity(path).catch(() => undefined) : undefined
}

/** An absent folder and an empty one, such as a mount point, look the same to a keeper. */
export async function isAbsentOrEmpty(location: string): Promise<boolean> {
  return !(await namesWithoutClutter(location))?.length
}

export class Folders {
  private constructor(
    /** The store's real path. */
    private readonly store: string,
    public all: readonly PlacedFolder[]
  ) {}

  static async find(
    store: string,
    recorded: readonly RecordedFolder[],
    isOriginal: boolean
  ): Promise<Folders> {
    const real = await onFile(store, realListedPath(store))
    return new Folders(
      real,
      await Promise.all(recorded.map((folder) => findFolder(real, folder, isOriginal)))
    )
  }

  /** The innermost one that stands for a folder at or above a path of the drive. */
  of(path: string): PlacedFolder | undefined {
    let innermost: PlacedFolder | undefined
    for (const folder of this.all)
      if (isAtOrBelow(path, folder.to) && folder.to.length > (innermost?.to.length ?? 0))
        innermost = folder
    return innermost
  }

  /** Whether imports leave the file at a path of the drive in place. */
  keeps(path: string): boolean {
    const folder = this.of(path)
    return folder !== undefined && !folder.copies
  }

  /** Where the file or folder at a path of the drive should lie. */
  locationOf(path: string): string | undefined {
    const folder = this.of(path)
    return folder && locationIn(folder, path)
  }

  /** Such a file is not in the folder. The link may lead to the files of another copy. */
  async isBehindLink(path: string, links = new LinksAbove()): Promise<boolean> {
    const location = this.locationOf(path)
    return location !== undefined && links.has(this.of(path)!.location!, location)
  }

  /** A folder as it would be recorded. */
  async describe(to: string, given: string): Promise<PlacedFolder> {
    const path = await onFile(given, realListedPath(given))
    if (pathBelow(this.store, path) !== undefined)
      throw invalidArgument(
        'lies inside the store, where no file is safe; move it out. The store may lie inside its folder',
        given
      )
    const identity = await onFile(given, lastingIdentity(path))
    return {
      to,
      path,
      relative: withSlashes(relative(this.store, path)),
      identity,
      location: path,
      foundIdentity: identity
    }
  }

  set(folder: PlacedFolder): void {
    const isPartOfIt = ({ to, location }: PlacedFolder): boolean =>
      to === folder.to ||
      (location !== undefined && isAtOrBelow(to, folder.to) && location === locationIn(folder, to))
    this.all = [...this.all.filter((other) => !isPartOfIt(other)), folder]
  }

  /** Takes each folder that has been found for the store's own, as a copy does when it is adopted. */
  async adopt(): Promise<void> {
    for (const { to, location, copies, path, ...rest } of [...this.all])
      this.set(
        location
          ? { ...(await this.describe(to, location)), copies }
          : { ...rest, to, copies, path, location: path }
      )
  }

  /** Fails if a local folder is, or lies in, one that is absent or empty. */
  async assertMounted(folder: string): Promise<void> {
    const real = await realListedPath(folder).catch(() => resolve(folder))
    for (const { location, copies } of this.all) {
      const isInside = location !== undefined && pathBelow(location, real) !== undefined
      if (isInside && !copies && (await isAbsentOrEmpty(location)))
        throw absentFolderError(location)
    }
  }

  /** Whether a local folder holds one of them, or lies in one. For a copy of the store, the original's count. */
  async overlaps(folder: string): Promise<boolean> {
    const real = await realListedPath(folder).catch(noop)
    if (!real) return false
    const isNear = (location: string): boolean =>
      (pathBelow(location, real) ?? pathBelow(real, location)) !== undefined
    return this.#places.some(isNear)
  }

  /** Fails if one is absent or empty, and so could be anywhere. */
  async assertAllFound(): Promise<void> {
    for (const place of this.#places)
      if (await isAbsentOrEmpty(place)) throw absentFolderError(place)
  }

  get #places(): string[] {
    return this.all.filter(({ copies }) => !copies).map(({ location, path }) => location ?? path)
  }

  /** With the places where they were found. */
  get recorded(): RecordedFolder[] {
    return this.all.map(({ to, path, identity, copies, location = path }) => {
      return {
        to,
        path: location,
        relative: withSlashes(relative(this.store, location)),
        identity,
        copies
      }
    })
  }
}

/** Undefined for a key that could lead out of the folder. */
export function locationIn({ to, location }: PlacedFolder, path: string): string | undefined {
  const below = path.slice(to.length).replace(/^\//, '')
  if (location === undefined || below === '') return location
  return leadsOutside(below) || below.includes('\\') ? undefined : join(location, below)
}

/** The files that repairs have replaced at a path, and with `isRemoved` the one that is there. */
export async function filesStandingFor(
  folder: PlacedFolder,
  path: string,
  isRemoved: boolean
): Promise<string[]> {
  if (folder.location === undefined) return []
  const replaced = join(folder.location, REPLACED_FOLDER)
  const repairs = (await readdir(replaced).catch(() => [])).map((name) => join(replaced, name))
  const found: string[] = []
  for (const top of isRemoved ? [folder.location, ...repairs] : repairs) {
    const location = locationIn({ ...folder, location: top }, path)
    if (!location || !(await lstat(location).catch(noop))?.isFile()) continue
    // On a disk that ignores case, this may be a present file's place.
    if (basename(await listedPath(location)) === basename(location)) found.push(location)
  }
  return found
}

/** So many of the drive's files are looked for, before a folder counts as a stranger's. */
const MOST_SOUGHT = 1000

/** Whether one of the drive's files lies in a folder, by its name and size. */
export async function hasAnyFile(drive: Drive, folder: PlacedFolder): Promise<boolean> {
  if (folder.location === undefined) return false
  let sought = 0
  for await (const file of filesUnder(drive, folder.to, { wait: false, pastDamage: true })) {
    if (file.blob && (await hasSizeIn(folder, file))) return true
    if (++sought === MOST_SOUGHT) break
  }
  return false
}

export async function hasSizeIn(
  folder: PlacedFolder,
  { path, size }: DriveFile,
  links = new LinksAbove()
): Promise<boolean> {
  const location = locationIn(folder, path) ?? ''
  const stats = await lstat(location).catch(noop)
  if (!stats?.isFile() || stats.size !== size) return false
  return !(await links.has(folder.location!, location))
}

async function findFolder(
  store: string,
  folder: RecordedFolder,
  isOriginal: boolean
): Promise<PlacedFolder> {
  const beside = resolve(store, folder.relative)
  const [ofBeside, ofRecorded] = await Promise.all([beside, folder.path].map(identityOfFolder))
  if (!isOriginal) {
    // The original's files must not pass for those of a copy.
    const isOwn =
      ofBeside !== undefined &&
      ofBeside !== folder.identity &&
      (await realListedPath(beside)) !== (await realListedPath(folder.path).catch(noop))
    return { ...folder, location: isOwn ? beside : undefined, foundIdentity: ofBeside }
  }
  const hasMovedAlong =
    ofRecorded !== folder.identity &&
    (ofBeside === folder.identity || (ofBeside !== undefined && ofRecorded === undefined))
  return hasMovedAlong
    ? { ...folder, location: beside, foundIdentity: ofBeside }
    : { ...folder, location: folder.path, foundIdentity: ofRecorded }
}

export function absentFolderError(location: string): HashesError {
  const reason =
    'the store keeps files in place in this folder, which is absent or empty; mount its disk, or if it has moved, add its new place ("inPlace", --in-place)'
  return new RunError('IO_ERROR', reason, { path: location })
}
