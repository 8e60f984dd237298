// The folders that a repair makes beside a store.
import { readdir } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { BUILDING_SUFFIX, DAMAGED_SUFFIX, isStore } from './folder.js'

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
