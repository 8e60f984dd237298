import { difference, sharedAlgorithms } from '../../../hash/hashes.js'
import { folderOf } from '../../paths.js'
import {
  hasDigest,
  rowBatches,
  unusableRow,
  type CatalogRecord,
  type CatalogRow
} from '../../rows.js'
import type { Entry, Generation } from './generation.js'

const ONLY_FAILED =
  'its only digest is marked as failed, and is of damaged bytes; check against the whole history'
const HAS_FAILED = 'a generation of the history records this file as failed'

/** What each file of an ASC MHL history was when it was first hashed, under its latest name. */
export class Originals {
  readonly #records = new Map<string, CatalogRecord>()

  /** Takes generations oldest first. */
  add({ entries, renamedFolders }: Generation): void {
    this.#rename(entries, renamedFolders)
    for (const entry of entries) {
      const { path } = entry.record
      this.#records.set(path, merged(this.#records.get(path), entry))
    }
  }

  /** Of all files, or of those at `paths`. */
  rows(paths?: ReadonlySet<string>): Iterable<CatalogRow[]> {
    const records = [...this.#records.values()].filter(({ path }) => paths?.has(path) ?? true)
    return rowBatches(records, (record) => record)
  }

  /** All at once, since two files may have swapped their names. */
  #rename(entries: readonly Entry[], folders: ReadonlyMap<string, string>): void {
    const moves = new Map<string, string>()
    for (const path of folders.size > 0 ? this.#records.keys() : [])
      moves.set(path, afterRenaming(path, folders))
    for (const { record, previousPath } of entries)
      if (previousPath && this.#records.has(previousPath)) moves.set(previousPath, record.path)

    const moved = [...moves].filter(([from, to]) => from !== to)
    const records = moved.map(([from, path]) => ({ ...this.#records.get(from)!, path }))
    for (const [from] of moved) this.#records.delete(from)
    for (const record of records) this.#records.set(record.path, record)
  }
}

export function afterRenaming(path: string, folders: ReadonlyMap<string, string>): string {
  for (let folder = folderOf(path); folder !== ''; folder = folderOf(folder))
    if (folders.has(folder)) return folders.get(folder)! + path.slice(folder.length)
  return path
}

function merged(original: CatalogRecord | undefined, { record, hasFailed }: Entry): CatalogRecord {
  if (!original || !hasDigest(original))
    return hasFailed ? unusableRow(record.path, ONLY_FAILED, record.line) : record
  if (hasFailed) return { ...original, remark: HAS_FAILED }
  // A new algorithm counts only where an old one shows that it hashed the original bytes.
  const isSame =
    !difference(original, record) && sharedAlgorithms(original.hashes, record.hashes).length > 0
  return isSame ? { ...original, hashes: { ...original.hashes, ...record.hashes } } : original
}
