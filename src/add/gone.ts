// For an import with `delete`: the entries whose files are no longer in the sources.
import { lstatSync, readdirSync, statSync } from 'node:fs'
import { basename, join } from 'node:path'
import QuickLRU from 'quick-lru'
import type { Drive } from '../cores/drive.js'
import { keyOf, type DriveFile } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import { addTo, getOrCreate } from '../util/maps.js'
import type { Excludes } from './excludes.js'
import type { CopyFinder } from './plan.js'

/** `displaced` is gone too, with a folder in the file's place or a file in a folder's. */
type Presence = 'there' | 'gone' | 'displaced'

export interface Gone {
  readonly file: DriveFile
  readonly displaced: boolean
}

/** Entries come in order, so only the folders above the last one are needed again. */
const FOLDERS_KEPT = 256
/** Unhashed entries are told apart only by reading them. */
const UNHASHED_TRIED = 8

export async function goneEntries(
  drive: Drive,
  roots: readonly string[],
  { prefix, excludes, signal }: { prefix: string; excludes: Excludes; signal?: AbortSignal }
): Promise<Gone[]> {
  const probes = roots.map(probeFor)
  const base = prefix === '/' ? '/' : `${prefix}/`
  const gone: Gone[] = []
  for await (const file of filesUnder(drive, prefix)) {
    signal?.throwIfAborted()
    if (!isPlainKey(file.path) || excludes.has(file.path.slice(base.length))) continue
    // An entry at the prefix itself is a file where the import needs a folder.
    const found =
      file.path === prefix
        ? ['displaced']
        : probes.map((probe) => probe(file.path.slice(base.length)))
    if (!found.includes('there'))
      gone.push({
        file: { ...file, stat: null, entry: undefined },
        displaced: found.includes('displaced')
      })
  }
  return gone
}

function isPlainKey(path: string): boolean {
  return (
    path !== '/' && !path.includes('\0') && !/(^|\/)\.\.(\/|$)/.test(path) && keyOf(path) === path
  )
}

/** Whatever cannot be looked at counts as there. */
function probeFor(root: string): (path: string) => Presence {
  if (!statSync(root).isDirectory()) {
    const name = basename(root)
    return (path) => (path === name ? 'there' : path.startsWith(`${name}/`) ? 'displaced' : 'gone')
  }
  const listings = new QuickLRU<string, Set<string>>({ maxSize: FOLDERS_KEPT })
  // A disk that ignores case opens a file by its old name too, so the name has to be listed.
  const isListed = (folder: string, name: string): boolean =>
    getOrCreate(listings, folder, () => new Set(readdirSync(folder))).has(name)
  const isFolder = (path: string): boolean => listings.has(path) || lstatSync(path).isDirectory()
  return (path) => {
    const names = path.split('/')
    let at = root
    try {
      // Part by part, since a symlink to a folder is imported as a link and not followed.
      for (const [index, name] of names.entries()) {
        if (!isListed(at, name)) return 'gone'
        at = join(at, name)
        const needsFolder = index < names.length - 1
        if (isFolder(at) !== needsFolder) return 'displaced'
      }
    } catch {
      // The import reports what it cannot read.
    }
    return 'there'
  }
}

/** Offers the gone entries as copies, so that a renamed file is not stored again. */
export function renameFinder(gone: readonly Gone[]): CopyFinder {
  const namesBySize = new Map<number | undefined, Set<string>>()
  const byContent = new Map<string, DriveFile[]>()
  for (const { file } of gone.filter(({ file }) => file.blob && !file.problem)) {
    const [name, digest] = Object.entries(file.hashes).at(-1) ?? []
    const names = namesBySize.get(file.size) ?? new Set()
    for (const name in file.hashes) names.add(name)
    namesBySize.set(file.size, names)
    addTo(byContent, name ? `${name}:${digest}` : String(file.size), file)
  }
  return {
    hashesFor: (size) => (namesBySize.has(size) ? [...namesBySize.get(size)!] : null),
    *copiesOf({ size, hashes }) {
      for (const [name, digest] of Object.entries(hashes))
        yield* byContent.get(`${name}:${digest}`) ?? []
      yield* byContent.get(String(size))?.slice(0, UNHASHED_TRIED) ?? []
    }
  }
}
