// Digests from the checksum lists that lie among a record's own files.
import { listsAbout, rowsAbout } from '../catalog/list-names.js'
import {
  hasDigest,
  isRecord,
  withFields,
  type CatalogRecord,
  type CatalogRow
} from '../catalog/rows.js'
import { getOrCreate } from '../util/maps.js'
import { shown } from './address.js'
import type { WebClient } from './client.js'
import { scannedRows } from './held-rows.js'
import { LIST_BYTES, openList, passOver, readIfPresent } from './web-list.js'

/** Each of `wanted` that has no digest is replaced by the rows about it from the lists among `all`. */
export async function withListedDigests(
  web: WebClient,
  wanted: readonly CatalogRow[],
  all: readonly CatalogRow[]
): Promise<CatalogRow[]> {
  const files = new Map(all.filter(isRecord).map((file) => [file.path, file]))
  const lists = new Map<string, Promise<CatalogRow[]>>()

  async function listed({ path, size, urls, mtime }: CatalogRecord): Promise<CatalogRow[]> {
    const rows: CatalogRow[] = []
    for (const name of listsAbout(path, [...files.keys()])) {
      const list = await getOrCreate(lists, name, () => readList(web, files.get(name)!))
      // A row with another file's very name is not about this one, however alike they are.
      const free = list.filter((row) => row.path === path || !files.has(row.path))
      rows.push(...rowsAbout(path, name, free))
    }
    const own = { size, urls, mtime, line: undefined, verbatim: undefined }
    return rows.map((row) => withFields({ ...row, path }, own))
  }

  const rows: CatalogRow[] = []
  for (const file of wanted) {
    const found = isRecord(file) && !hasDigest(file) ? await listed(file) : []
    rows.push(...(found.length > 0 ? found : [file]))
  }
  return rows
}

async function readList(web: WebClient, { path, urls = [] }: CatalogRecord): Promise<CatalogRow[]> {
  const { signal, onNote } = web.options
  for (const url of urls.map((link) => new URL(link))) {
    const bytes = await readIfPresent(web, url, LIST_BYTES)
    if (!bytes) continue
    try {
      // The list's name can tell its algorithm, and an address in an API does not have it.
      const named = new URL(urls[0]!)
      const rows = await scannedRows(await openList(named, bytes, undefined, { signal }))
      onNote?.(`checking against ${shown(named)}`)
      return rows
    } catch (error) {
      passOver(path, error, { onNote })
      return []
    }
  }
  onNote?.(`passed over ${path}, which could not be downloaded as a list`)
  return []
}
