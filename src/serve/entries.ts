// What is at a path, and in a folder. A folder's path ends in `/`.
import { steadyTime } from '#runtime'
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { batchesUnder, filesUnder, hasFilesUnder } from '../cores/entries/listing.js'
import { resolveFile } from '../cores/entries/resolve.js'
import { proveEntry } from '../cores/proof/proved-block.js'
import { localSize } from '../drive/list.js'
import { collect } from '../util/async.js'
import { nextTurn } from '../util/turns.js'
import type { Collection } from './collection.js'

/** The rows of one page. */
export const PAGE = 100
const BATCH = 1000
/** How many entries a long pass reads before it lets the next one go on. */
const STEP = 8000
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

/** Some names, and the one that the next of them start from. */
export interface Listing {
  readonly children: Child[]
  readonly next?: string
}

/** The name in a folder that a path lies at, or below. */
export function nameIn(folder: string, path: string): string {
  return path.slice(folder.length, path.indexOf('/', folder.length) + 1 || undefined)
}

interface FolderRange {
  /** The first name. */
  readonly from?: string
  /** List all the files below, by their paths from the folder, and no symlinks. */
  readonly isDeep?: boolean
}

/** Up to `count` names. */
export function listFolder(
  collection: Collection,
  folder: string,
  count: number,
  { from = '', isDeep }: FolderRange = {}
): Promise<Listing> {
  const nameOf = (path: string): string =>
    isDeep ? path.slice(folder.length) : nameIn(folder, path)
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

/** The name that lies a page before another, or the first. It only says where to list from, so it is not proved. */
export function pageBefore(
  collection: Collection,
  folder: string,
  name: string,
  signal: AbortSignal
): Promise<string> {
  async function stepBack({ hyperdrive }: Drive): Promise<string> {
    const reading = { wait: false, reverse: true, limit: 1 }
    for (let step = 0; step < PAGE; step++) {
      const [entry] = await collect(hyperdrive.entries({ gte: folder, lt: folder + name }, reading))
      if (!entry) return ''
      name = nameIn(folder, entry.key)
    }
    return name
  }
  // Beside a long pass, each of its many small reads would wait for a batch.
  return collection.useInTurn('long', stepBack, signal)
}

interface ScanRange {
  /** The first path, from the folder. */
  readonly from?: string
  /** The `steadyTime` after which no step starts. */
  readonly until?: number
  readonly signal: AbortSignal
}

/**
 * Gives `visit` all the entries below a folder, in batches, until that returns false. If time runs out
 * first, it resolves with the path to go on from.
 */
export async function scanFolder(
  collection: Collection,
  folder: string,
  { from = '', until = Infinity, signal }: ScanRange,
  visit: (entries: DriveFile[], drive: Drive) => Promise<boolean>
): Promise<string | undefined> {
  const reading = { ...PROVED, levelsAhead: 0 }
  async function step(drive: Drive, start: string, most: number): Promise<string | undefined> {
    let count = 0
    for await (const entries of batchesUnder(drive, rangeOf(folder, start), reading)) {
      signal.throwIfAborted()
      if (count > most && entries[0]) return entries[0].path.slice(folder.length)
      if (!(await visit(entries, drive))) break
      count += entries.length
      await nextTurn()
    }
    return undefined
  }
  // A small folder waits for no long pass.
  let next = await collection.useInTurn('short', (drive) => step(drive, from, BATCH), signal)
  while (next !== undefined && steadyTime() < until)
    next = await collection.useInTurn('long', (drive) => step(drive, next!, STEP), signal)
  return next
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
