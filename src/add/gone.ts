// For an import with `delete`: the entries whose files are no longer in the sources.
import { stat } from 'node:fs/promises'
import { basename, sep } from 'node:path'
import QuickLRU from 'quick-lru'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { isPlainKey } from '../cores/entries/keys.js'
import { filesUnder } from '../cores/entries/listing.js'
import { union } from '../hash/hashes.js'
import { LIST_FOLDER, namesInGroup } from '../local/pipeline/calls.js'
import { Disk } from '../local/pipeline/disk.js'
import { withSeparator } from '../local/platform/paths.js'
import { concurrently, noop } from '../util/async.js'
import { HashesError, onFile, onlyResult } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { counting, type TaskOptions } from '../util/progress.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups, SpillMap } from '../util/spill/map.js'
import { forEachInTurns } from '../util/turns.js'
import type { Excludes } from './excludes.js'
import type { DuplicateFinder } from './plan.js'

/** `displaced` is gone too, with a folder in the file's place or a file in a folder's. */
type Presence = 'there' | 'gone' | 'displaced'

/** By their keys, in order. */
export type GoneEntries = SpillMap<Gone>

interface Gone {
  readonly file: DriveFile
  readonly displaced: boolean
  readonly mtime: number | undefined
  /** Set for a file in place that seems to have been moved and to have rotted. Its entry is what a repair needs. */
  readonly isKept?: boolean
}

/** Entries come in order, so only the folders above the last one are needed again. */
const FOLDERS_KEPT = 256
/** Unhashed entries are told apart only by reading them. */
const UNHASHED_TRIED = 8

export async function goneEntries(
  drive: Drive,
  roots: readonly string[],
  options: TaskOptions & {
    prefix: string
    excludes: Excludes
    disk: Disk
    foreign: (key: string) => unknown
  }
): Promise<GoneEntries> {
  const { prefix, excludes, disk, signal, foreign } = options
  const probes = await Promise.all(roots.map((root) => probeFor(root, disk)))
  const base = prefix === '/' ? '/' : `${prefix}/`
  async function look(file: DriveFile): Promise<[DriveFile, Presence[]]> {
    const path = file.path.slice(base.length)
    if (!isPlainKey(file.path) || excludes.has(path) || foreign(file.path)) return [file, ['there']]
    // An entry at the prefix itself is a file where the import needs a folder.
    if (file.path === prefix) return [file, ['displaced']]
    return [file, await Promise.all(probes.map(async (probe) => probe(path)))]
  }
  const gone: GoneEntries = new SpillMap()
  const count = counting(options, 'listing')
  for await (const [file, found] of concurrently(filesUnder(drive, prefix), look, { signal })) {
    count()
    if (found.includes('there')) continue
    // The blob of an entry with a problem is of no use to a renamed file.
    const blob = file.problem ? null : file.blob
    const kept = { ...file, blob, stat: null, entry: undefined, problem: undefined }
    gone.set(file.path, {
      file: kept,
      displaced: found.includes('displaced'),
      mtime: file.stat?.mtime
    })
  }
  return gone
}

export function tooManyGoneError(gone: GoneEntries, most: number): HashesError {
  const [[first] = []] = gone
  const reason = `${gone.size} of the drive's files would be removed, such as ${first}, and "maxDelete" (--max-delete) allows ${most}, so nothing was changed; check that every disk is mounted, or allow more`
  return new HashesError('NOT_FOUND', reason)
}

/** Whatever cannot be looked at counts as there. */
async function probeFor(
  root: string,
  disk: Disk
): Promise<(path: string) => Presence | Promise<Presence>> {
  if (!(await onFile(root, stat(root))).isDirectory()) {
    const name = basename(root)
    return (path) => (path === name ? 'there' : path.startsWith(`${name}/`) ? 'displaced' : 'gone')
  }
  const listings = new QuickLRU<string, Promise<SpillMap<true>>>({ maxSize: FOLDERS_KEPT })
  async function list(folder: string): Promise<SpillMap<true>> {
    const names = new SpillMap<true>()
    for (const group of onlyResult(await disk.call(LIST_FOLDER, [folder])))
      for (const name of namesInGroup(group)) names.set(name, true)
    return names
  }
  return async (path) => {
    const names = path.split('/')
    let at = withSeparator(root)
    // Part by part, since a symlink to a folder is imported as a link and not followed. A disk that
    // ignores case opens a file by its old name too, so the name has to be listed.
    for (const [index, name] of names.entries()) {
      // The import reports what it cannot read.
      const listed = await getOrCreate(listings, at, () => list(at)).catch(noop)
      if (!listed) break
      const isFolder = listed.has(`${name}/`)
      if (!isFolder && !listed.has(name)) return 'gone'
      const needsFolder = index < names.length - 1
      if (isFolder !== needsFolder) return 'displaced'
      at += name + sep
    }
    return 'there'
  }
}

/** Offers the gone entries as copies, so that a renamed file is not stored again. */
export async function renameFinder(drive: Drive, gone: GoneEntries): Promise<DuplicateFinder> {
  const namesBySize = new SpillMap<string[]>()
  const files = new SpillList<DriveFile>()
  const byContent = new SpillGroups()
  const inPlaceByLook = new SpillMap<string>()
  // Files from one archive often share a time in whole seconds, so those must have the same name too.
  const lookOf = (path: string, size?: number, mtime = 0): string =>
    `${size} ${mtime} ${mtime % 1000 === 0 ? path.slice(path.lastIndexOf('/')) : ''}`
  await forEachInTurns(gone, ([, { file, mtime }]) => {
    if (!file.blob) return
    if (mtime !== undefined && drive.isInPlace(file))
      inPlaceByLook.set(lookOf(file.path, file.size, mtime), file.path)
    const size = String(file.size)
    const [name, digest] = Object.entries(file.hashes).at(-1) ?? []
    namesBySize.set(size, union(namesBySize.get(size) ?? [], Object.keys(file.hashes)))
    byContent.add(name ? `${name}:${digest}` : size, files.push(file))
  })
  return {
    hashesFor: (size) => namesBySize.get(String(size)) ?? null,
    keepLookalike(key, size, mtime) {
      const path = inPlaceByLook.get(lookOf(key, size, mtime))
      if (path) gone.set(path, { ...gone.get(path)!, isKept: true })
      return path
    },
    *duplicatesOf({ size, hashes }) {
      for (const [name, digest] of Object.entries(hashes))
        for (const number of byContent.get(`${name}:${digest}`)) yield files.at(number)!
      let tried = 0
      for (const number of byContent.get(String(size))) {
        if (tried++ === UNHASHED_TRIED) return
        yield files.at(number)!
      }
    }
  }
}
