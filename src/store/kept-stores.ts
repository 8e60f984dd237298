// The folders that a repair makes beside a store.
import { existsSync } from 'node:fs'
import { readdir, realpath } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { onFile } from '../util/errors.js'
import { BUILDING_SUFFIX, DAMAGED_SUFFIX, isStore } from './folder.js'
import { readHeadRecord } from './head-record.js'
import { dbFolder } from './rocksdb/files.js'

/** A repair works beside the store, or inside one that no file can be moved out of, such as a mount. */
function workFolders(store: string): [beside: string, inside: string] {
  return [dirname(store), store]
}

/** The damaged stores that earlier repairs have kept. */
export async function keptStores(store: string): Promise<string[]> {
  const kept: string[] = []
  for (const folder of workFolders(store)) {
    const names = await readdir(folder).catch(() => [])
    const own = names.filter((name) => name.startsWith(basename(store) + DAMAGED_SUFFIX))
    for (const path of own.map((name) => join(folder, name)))
      if (await isStore(path)) kept.push(path)
  }
  return kept
}

/** The places where a repair may build a new store. */
export function buildingSites(store: string): string[] {
  return workFolders(store).map((folder) => join(folder, basename(store) + BUILDING_SUFFIX))
}

/** The damaged and unfinished databases of a drive's store, those from before it was renamed too. */
export async function leftByRepairs(folder: string, key: Buffer): Promise<string[]> {
  const store = await onFile(folder, realpath(folder))
  const found = new Set([...(await keptStores(store)), ...buildingSites(store)])
  for (const parent of workFolders(store)) {
    for (const name of await readdir(parent).catch(() => [])) {
      const end = name.lastIndexOf(DAMAGED_SUFFIX)
      // One that lies beside the store that it is named after is that store's.
      if (end < 1 || (await isStore(join(parent, name.slice(0, end))))) continue
      const record = await readHeadRecord(join(parent, name)).catch(() => null)
      if (record && record !== 'damaged' && record.key.equals(key)) found.add(join(parent, name))
    }
  }
  return [...found].filter((path) => existsSync(dbFolder(path)))
}
