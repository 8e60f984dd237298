// A list that is published as a file, with the signatures that lie beside it.
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { Catalog } from '../catalog/catalog.js'
import type { CatalogOptions } from '../catalog/format.js'
import { ENDINGS } from '../catalog/signature/beside.js'
import { MiB } from '../util/bytes.js'
import { codeOf, messageOf, onFile } from '../util/errors.js'
import { beside, fileNameOf, shown } from './address.js'
import type { WebClient } from './client.js'
import { isRefusal, isWebPage, webPageError } from './failures.js'

const SIGNATURE_BYTES = MiB
/** For a list that we have found ourselves. */
export const LIST_BYTES = 16 * MiB

/** A small file that may not be there. Many sites answer for an absent one with a page, or a 403. */
export async function readIfPresent(
  web: WebClient,
  url: URL,
  limit: number
): Promise<Buffer | undefined> {
  try {
    const { bytes } = await web.read(url, { limit })
    // By its content, since some servers call every file without a known ending HTML.
    return isWebPage({}, bytes) ? undefined : bytes
  } catch (error) {
    if (isRefusal(error) || codeOf(error) === 'LIMIT_EXCEEDED') return undefined
    throw error
  }
}

export function isNoList(error: unknown): boolean {
  return codeOf(error) === 'INVALID_CATALOG' || codeOf(error) === 'LIMIT_EXCEEDED'
}

/** Says that a file with the name of a list is none. Any other failure is thrown on. */
export function passOver(name: string, error: unknown, { onNote }: CatalogOptions): void {
  if (!isNoList(error)) throw error
  if (!/\.(asc|gpg)$/i.test(name)) onNote?.(`passed over ${messageOf(error)}`)
}

/** The signatures beside a file, by their endings. `links` are the files of its folder, if known. */
export async function signaturesOf(
  web: WebClient,
  url: URL,
  links?: ReadonlyMap<string, URL>
): Promise<Map<string, Buffer>> {
  const found = new Map<string, Buffer>()
  for (const ending of ENDINGS) {
    const name = fileNameOf(url) + ending
    const link = links ? links.get(name) : beside(url, name)
    const bytes = link && (await readIfPresent(web, link, SIGNATURE_BYTES))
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
