// What is at a path, and in a folder. A folder's path ends in `/`.
import { posix } from 'node:path'
import type { Drive } from '../cores/drive.js'
import { entryAt, isSymlink, parseEntry, type DriveFile } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import { localSize } from '../drive/list.js'
import type { Collection } from './collection.js'
import { proveEntry } from './proofs.js'

const MOST_LINKS = 16
const BATCH = 1000
/** A rotten key sends a search the wrong way, past sound files too, so each block on the way is proved. */
const PROVED = { wait: false, prove: true }

/** Whether a URL can lead to a key. Hyperdrive writes no others, and reads `\` as `/`. */
export function isAddressable(path: string): boolean {
  return path.startsWith('/') && !/\\|\/\.{0,2}(\/|$)/.test(path)
}

/** The file at a path. A symlink is followed as it would be on a disk whose root is the drive's. */
export async function fileAt(drive: Drive, path: string): Promise<DriveFile | null> {
  for (let links = 0; links < MOST_LINKS && isAddressable(path); links++) {
    const entry =
      (await entryAt(drive, path, { wait: false })) ?? (await entryAt(drive, path, PROVED))
    if (!entry) break
    const file = parseEntry(entry)
    await proveEntry(drive, file)
    if (!isSymlink(file)) return file.blob ? withSize(drive, file) : null
    const target = file.linkname!
    // Without its first slash, a path keeps the `..` that would lead out of the drive.
    const from = target.startsWith('/') ? '.' : posix.dirname(path.slice(1))
    path = `/${posix.join(from, target)}`
  }
  return null
}

export async function withSize(drive: Drive, file: DriveFile): Promise<DriveFile> {
  return file.size === undefined ? { ...file, size: await localSize(drive, file) } : file
}

/** One name in a folder. A subfolder's ends in `/`, and it has no `file`. */
export interface Child {
  readonly name: string
  readonly file?: DriveFile
}

interface Listing {
  /** The first name. */
  readonly from?: string
  /** List all the files below, by their paths from the folder, and no symlinks. */
  readonly isDeep?: boolean
}

/** Up to `count` names, and the one that the next batch starts from. */
export function listFolder(
  collection: Collection,
  folder: string,
  count: number,
  { from = '', isDeep }: Listing = {}
): Promise<{ children: Child[]; next?: string }> {
  const nameOf = (path: string): string =>
    path.slice(folder.length, (!isDeep && path.indexOf('/', folder.length) + 1) || undefined)
  const skips = (after: string, before: string): boolean =>
    after.startsWith(folder) && before.startsWith(folder) && nameOf(after) === nameOf(before)
  const reading = { ...PROVED, skips, levelsAhead: count > 1 ? 1 : 0 }

  return collection.use(async (drive) => {
    const firsts: DriveFile[] = []
    for await (const found of filesUnder(drive, rangeOf(folder, from), reading)) {
      if (isDeep && !found.blob) continue
      if (firsts.length > 0 && nameOf(found.path) === nameOf(firsts.at(-1)!.path)) continue
      firsts.push(found)
      if (firsts.length > count) break
    }
    async function childOf(found: DriveFile): Promise<Child[]> {
      const name = nameOf(found.path)
      if (name.endsWith('/') && !isDeep) return [{ name }]
      const file = await (found.blob ? withSize(drive, found) : fileAt(drive, found.path))
      return file ? [{ name, file }] : []
    }
    const children = (await Promise.all(firsts.slice(0, count).map(childOf))).flat()
    return { children, next: firsts[count] && nameOf(firsts[count].path) }
  })
}

/** All of a folder. Each batch is read from the newest view, so a slow client holds none open. */
export async function* batchesOf(
  collection: Collection,
  folder: string,
  { from = '', isDeep }: Listing = {}
): AsyncGenerator<Child[]> {
  for (let next: string | undefined = from; next !== undefined;) {
    const batch = await listFolder(collection, folder, BATCH, { from: next, isDeep })
    yield batch.children
    next = batch.next
  }
}

/** The first file anywhere below a folder. */
export async function firstUnder(
  collection: Collection,
  folder: string
): Promise<DriveFile | undefined> {
  return (await listFolder(collection, folder, 1, { isDeep: true })).children[0]?.file
}

/** Even an empty root, and one that holds only symlinks, since its parent lists it. */
export async function isFolder(collection: Collection, folder: string): Promise<boolean> {
  if (folder === '/') return true
  return collection.use(async (drive) => {
    const files = filesUnder(drive, rangeOf(folder), { ...PROVED, levelsAhead: 0 })
    const { done } = await files.next()
    await files.return(undefined)
    return !done
  })
}

function rangeOf(folder: string, from = ''): { gte: string; lt: string } {
  return { gte: folder + from, lt: `${folder.slice(0, -1)}0` }
}
