// A list that is published as a file, with the signatures that lie beside it.
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { Catalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { limitError } from '../catalog/limits.js'
import type { CatalogRow } from '../catalog/rows.js'
import { ENDINGS } from '../catalog/signature/beside.js'
import { closeAfter } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { codeOf, onFile } from '../util/errors.js'
import { beside, fileNameOf, shown } from './address.js'
import type { WebClient } from './client.js'
import { isRefusal, isWebPage, webPageError } from './failures.js'

const SIGNATURE_BYTES = MiB
/** They are held in memory, and a packed list can have any number. */
const MOST_ROWS = 1_000_000

/** A small file that may not be there. Many sites answer for an absent one with a page, or a 403. */
export async function readIfPresent(
  web: WebClient,
  url: URL,
  limit: number
): Promise<Buffer | undefined> {
  try {
    const { bytes } = await web.read(url, limit)
    // By its content, since some servers call every file without a known ending HTML.
    return isWebPage({}, bytes) ? undefined : bytes
  } catch (error) {
    if (isRefusal(error) || codeOf(error) === 'LIMIT_EXCEEDED') return undefined
    throw error
  }
}

/** The signatures beside a file, by their endings. `names` are those of its folder, if known. */
export async function signaturesOf(
  web: WebClient,
  url: URL,
  names?: readonly string[]
): Promise<Map<string, Buffer>> {
  const found = new Map<string, Buffer>()
  for (const ending of ENDINGS) {
    const name = fileNameOf(url) + ending
    if (names && !names.includes(name)) continue
    const bytes = await readIfPresent(web, beside(url, name), SIGNATURE_BYTES)
    if (bytes) found.set(ending, bytes)
  }
  return found
}

export async function fetchList(
  web: WebClient,
  url: URL,
  options: CatalogOptions
): Promise<Catalog> {
  const { bytes } = await web.read(url)
  if (isWebPage({}, bytes)) throw webPageError(url, 'file')
  const signatures = options.key === undefined ? undefined : await signaturesOf(web, url)
  return openList(url, bytes, signatures, options)
}

export async function openList(
  url: URL,
  bytes: Buffer,
  signatures: ReadonlyMap<string, Buffer> | undefined,
  given: CatalogOptions
): Promise<Catalog> {
  const options = { ...given, name: shown(url) }
  if (!signatures?.size) return Catalog.open(Readable.from([bytes]), options)
  // Signatures are looked for beside a file. The catalog keeps its own copy of what was verified.
  const folder = await onFile(tmpdir(), mkdtemp(join(tmpdir(), 'hyperdrive-hashes-')))
  const path = join(folder, 'list')
  try {
    for (const [ending, content] of [['', bytes] as const, ...signatures])
      await onFile(folder, writeFile(path + ending, content))
    return await Catalog.open(path, options)
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

export function rowsOf(catalog: Catalog): Promise<CatalogRow[]> {
  return closeAfter(catalog, async () => {
    const all: CatalogRow[] = []
    for await (const rows of catalog.rows({ allowUnhashed: true })) {
      for (const row of rows) all.push(row)
      if (all.length > MOST_ROWS) throw limitError(catalog.name, 'lists over a million files')
    }
    return all
  })
}
