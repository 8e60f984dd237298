// fetch.txt, which says where the absent files of a bag are: RFC 8493, section 2.2.3.
import { join } from 'node:path'
import { catalogError } from '../catalog/limits.js'
import type { CatalogRecord } from '../catalog/rows.js'
import { noop } from '../util/async.js'
import { bagFiles, byPath } from './bag-files.js'
import { isPayload, readManifests, resolvePath, type Bag } from './manifests.js'
import { leavesBag, readDeclaration, tagLines } from './tag-files.js'

export interface FetchLine {
  readonly url: string
  readonly size: number | undefined
  readonly path: string
}

export async function readFetchList(bag: Bag): Promise<FetchLine[]> {
  const lines: FetchLine[] = []
  const file = bag.files.get('fetch.txt')
  for await (const [text, number] of file ? tagLines(file, bag.declaration) : []) {
    const [, url, size, written] = /^(\S+)[ \t]+(?:(\d+)|-)[ \t]+(\S.*)$/s.exec(text) ?? []
    const path = written && resolvePath(bag, 'fetch.txt', written)
    if (!path) bag.error('fetch.txt', `line ${number} is not a URL, a length and a path`)
    else if (leavesBag(path) || !isPayload(path))
      bag.error('fetch.txt', `line ${number} points outside the payload: ${path}`)
    else lines.push({ url: url!, size: size === undefined ? undefined : Number(size), path })
  }
  return lines
}

/** The files to fetch, with the manifests' digests. Faults are left for a validation to report. */
export async function fetchRows(folder: string): Promise<CatalogRecord[]> {
  const { files, normalized } = await byPath((await bagFiles(folder)).all)
  const declared = files.get('bagit.txt')
  const declaration = declared
    ? await readDeclaration(declared)
    : 'is missing, so this is not a bag'
  if (typeof declaration === 'string') throw catalogError(join(folder, 'bagit.txt'), declaration)

  const bag = { files, normalized, declaration, error: noop, warn: noop }
  const manifests = await readManifests(bag)
  return (await readFetchList(bag)).map(({ url, size, path }) => {
    const hashes: Record<string, string> = {}
    for (const { algorithm, digests } of manifests)
      if (algorithm && digests.has(path)) hashes[algorithm] = digests.get(path)!
    return { path, size, hashes, urls: [url] }
  })
}
