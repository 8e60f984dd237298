// A drive lets one name be both a file and a folder. No file system does.
import { foldersAbove } from '../catalog/paths.js'
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import type { DriveFile } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import { HashesError } from '../util/errors.js'

/** For those of some new keys that would clash with an entry, the reason. `removed` ones do not count. */
export async function clashesOf(
  drive: Drive,
  keys: readonly string[],
  removed?: Pick<ReadonlySet<string>, 'has'>
): Promise<Map<string, HashesError>> {
  const clashes = new Map<string, HashesError>()
  const files = new Set<string>()
  for (const folder of new Set(keys.flatMap(foldersAbove))) {
    if (!removed?.has(folder) && (await entryAt(drive, folder))) files.add(folder)
  }
  const folders = await foldersAmong(drive, keys, removed)
  for (const path of keys) {
    const file = files.size > 0 && foldersAbove(path).find((folder) => files.has(folder))
    const clash = file
      ? `${file} is a file in the drive`
      : folders.has(path) && 'it is a folder in the drive'
    const cure = `${removed ? 'add with the "delete" option (--delete), or ' : ''}first remove ${file || `${path}/`} (rm)`
    if (clash) clashes.set(path, new HashesError('FILE_EXISTS', `${clash}; ${cure}`, { path }))
  }
  return clashes
}

/** Those of `keys` that have entries below them. Keys that lie close together cost one scan. */
async function foldersAmong(
  drive: Drive,
  keys: readonly string[],
  removed?: Pick<ReadonlySet<string>, 'has'>
): Promise<Set<string>> {
  const folders = new Set<string>()
  async function look(range: { gte: string; lt: string }, limit: number): Promise<boolean> {
    for await (const { path: key } of filesUnder(drive, range)) {
      if (removed?.has(key)) continue
      for (const folder of foldersAbove(key)) folders.add(folder)
      if (--limit === 0) return false
    }
    return true
  }
  if (keys.length === 0) return folders
  const below = keys.map((key) => Buffer.from(`${key}/`)).sort((a, b) => a.compare(b))
  const ends = keys.map((key) => Buffer.from(`${key}0`)).sort((a, b) => a.compare(b))
  if (await look({ gte: String(below[0]), lt: String(ends.at(-1)) }, 4 * keys.length))
    return folders
  for (const key of keys) await look({ gte: `${key}/`, lt: `${key}0` }, 1)
  return folders
}

/** The same files, with a `problem` on each whose name is also a folder's. They come in key order. */
export async function* markClashes(
  batches: AsyncIterable<DriveFile[]>
): AsyncGenerator<DriveFile[]> {
  // Between `/a` and `/a/b` there can be only names such as `/a.txt`, so few are ever held.
  const held: DriveFile[] = []
  for await (const files of batches) {
    const passed: DriveFile[] = []
    for (const file of files) {
      const mayHaveMore = ({ path }: DriveFile): boolean =>
        file.path.startsWith(path) && file.path.charAt(path.length) < '/'
      for (const [at, { path, problem }] of held.entries()) {
        if (problem || !file.path.startsWith(`${path}/`)) continue
        const reason = `is both a file and a folder in the drive; read the file by itself (cat), and remove ${path} or ${path}/ (rm)`
        held[at] = { ...held[at]!, problem: new HashesError('FILE_EXISTS', reason, { path }) }
      }
      while (held.length > 0 && (held.length > MOST_HELD || !mayHaveMore(held[0]!)))
        passed.push(held.shift()!)
      held.push(file)
    }
    yield passed
  }
  yield held
}

const MOST_HELD = 100
