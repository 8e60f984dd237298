// Digests from the checksum lists that lie among a record's own files.
import { createHash } from 'node:crypto'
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

interface List {
  readonly rows: readonly CatalogRow[]
  readonly sha256: string
}

/**
 * Each of `wanted` that has no digest gets one from the lists among `all`. A list that has served for
 * that, and has no digest itself, must be the very one that was read.
 */
export async function withListedDigests(
  web: WebClient,
  wanted: readonly CatalogRow[],
  all: readonly CatalogRow[]
): Promise<CatalogRow[]> {
  const files = new Map(all.filter(isRecord).map((file) => [file.path, file]))
  const lists = new Map<string, Promise<List | undefined>>()
  const used = new Map<string, string>()

  async function listed({ path, size, urls, mtime }: CatalogRecord): Promise<CatalogRow[]> {
    const rows: CatalogRow[] = []
    for (const name of listsAbout(path, [...files.keys()])) {
      const list = await getOrCreate(lists, name, () => readList(web, files.get(name)!))
      if (!list) continue
      // A row with another file's very name is not about this one, however alike they are.
      const free = list.rows.filter((row) => row.path === path || !files.has(row.path))
      const about = rowsAbout(path, name, free)
      if (about.some(isRecord)) used.set(name, list.sha256)
      rows.push(...about)
    }
    const own = { size, urls, mtime, line: undefined, verbatim: undefined }
    return merged(rows).map((row) => withFields({ ...row, path }, own))
  }

  const rows: CatalogRow[] = []
  for (const file of wanted) {
    const found = isRecord(file) && !hasDigest(file) ? await listed(file) : []
    rows.push(...(found.length > 0 ? found : [file]))
  }
  return rows.map((row) => {
    const sha256 = isRecord(row) && !hasDigest(row) && used.get(row.path)
    return sha256 ? withFields(row, { hashes: { 'sha2-256': sha256 } }) : row
  })
}

/** One row with all the digests. Rows that are damaged, or may disagree, stay apart. */
function merged(rows: readonly CatalogRow[]): readonly CatalogRow[] {
  const records = rows.filter(isRecord)
  if (records.length < Math.max(2, rows.length)) return rows
  // A digest that comes twice is kept once, and with its label if it has one.
  const labelled = records.filter(({ unlabelled }) => !unlabelled)
  const known = new Set(labelled.flatMap(({ hashes }) => Object.values(hashes)))
  const guessed = records.filter(({ unlabelled }) => unlabelled?.some((one) => !known.has(one)))
  const claims = [...labelled, ...guessed].flatMap(({ hashes }) => Object.entries(hashes))
  const hashes = Object.fromEntries(claims)
  if (claims.some(([algorithm, digest]) => hashes[algorithm] !== digest)) return rows
  if (guessed.length === 0) return [{ path: records[0]!.path, hashes }]
  const unlabelled = Object.values(hashes)
  // Of unlabelled digests of one length, only one would have to agree.
  const areDistinct = new Set(unlabelled.map(({ length }) => length)).size === unlabelled.length
  return areDistinct ? [{ path: records[0]!.path, hashes, unlabelled }] : rows
}

async function readList(
  web: WebClient,
  { path, urls = [] }: CatalogRecord
): Promise<List | undefined> {
  const { signal, onNote } = web.options
  for (const url of urls.map((link) => new URL(link))) {
    const bytes = await readIfPresent(web, url, LIST_BYTES)
    if (!bytes) continue
    try {
      // The list's name can tell its algorithm, and an address in an API does not have it.
      const named = new URL(urls[0]!)
      const rows = await scannedRows(await openList(named, bytes, undefined, { signal }))
      onNote?.(`checking against ${shown(named)}`)
      return { rows, sha256: createHash('sha256').update(bytes).digest('hex') }
    } catch (error) {
      passOver(path, error, { onNote })
      return undefined
    }
  }
  onNote?.(`passed over ${path}, which could not be downloaded as a list`)
  return undefined
}
