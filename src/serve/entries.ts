// What is at a path, and in a folder. A folder's path ends in `/`.
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { filesUnder, hasFilesUnder } from '../cores/entries/listing.js'
import { resolveFile } from '../cores/entries/resolve.js'
import { proveEntry } from '../cores/proof/proved-block.js'
import { localSize } from '../drive/list.js'
import type { Collection } from './collection.js'

const BATCH = 1000
/** A rotten key sends a search the wrong way, past sound files too, so each block on the way is proved. */
const PROVED = { wait: false, prove: true }

/** Whether a URL can lead to a key. Hyperdrive writes no others, and reads `\` as `/`. */
export function isAddressable(path: string): boolean {
  return path.startsWith('/') && !/\\|\/\.{0,2}(\/|$)/.test(path)
}

/** The file that a path leads to. */
export async function fileAt(drive: Drive, path: string): Promise<DriveFile | null> {
  if (!isAddressable(path)) return null
  // Most paths name a file, and need no proof of the way there.
  const entry = await entryAt(drive, path, { wait: false })
  const file = entry?.value?.blob ? parseEntry(entry) : await resolveFile(drive, path, PROVED)
  if (!file?.blob) return null
  await proveEntry(drive, file)
  return withSize(drive, file)
}

export async function withSize(drive: Drive, file: DriveFile): Promise<DriveFile> {
  return file.size === undefined ? { ...file, size: await localSize(drive, file) } : file
}

/** One name in a folder. A subfolder's ends in `/`, and it has no `file`. */
export interface Child {
  readonly name: string
  readonly file?: DriveFile
}

interface FolderRange {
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
  { from = '', isDeep }: FolderRange = {}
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
  { from = '', isDeep }: FolderRange = {}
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
  return collection.use((drive) => hasFilesUnder(drive, rangeOf(folder), PROVED))
}

function rangeOf(folder: string, from = ''): { gte: string; lt: string } {
  return { gte: folder + from, lt: `${folder.slice(0, -1)}0` }
}
