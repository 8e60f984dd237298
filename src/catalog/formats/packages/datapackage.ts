// A Frictionless Data Package, such as the datapackage.json in a WACZ file.
import type { SpooledInput } from '../../../local/spooled-input.js'
import { collect } from '../../../util/async.js'
import type { Document, Format } from '../../format.js'
import { digestFileRow, Links } from '../../links.js'
import { isRemote, orAsDownloaded } from '../../paths.js'
import { exactRow, NAMELESS, unusableRow, type CatalogRow, type RawDigest } from '../../rows.js'
import {
  asObject,
  asText,
  isJsonWith,
  readJson,
  readValues,
  type JsonObject
} from '../../text/json.js'

export const PACKAGE_FILE = 'datapackage.json'
export const DIGEST_FILE = 'datapackage-digest.json'
const IN_PARTS = "its resource's digest is of all its parts joined; check it with frictionless"

export const datapackage: Format = {
  name: 'datapackage',
  syntax: ['json'],
  inFolder: [PACKAGE_FILE],
  detect: ({ head, fileName }) =>
    isJsonWith(head, /"resources"\s*:\s*\[/) &&
    (fileName.includes('datapackage') || /"(hash|stats)"\s*:|data-?package/.test(head)),

  async *read(reading) {
    yield* readResources(reading)
    const links = new Links(reading.folder, reading.options)
    if (reading.fileName !== PACKAGE_FILE || !(await links.has(DIGEST_FILE))) return
    yield* links.followUnsigned(DIGEST_FILE, async function* (digestFile) {
      yield [await ownDigestRow(digestFile, reading.input)]
    })
  }
}

export function readResources(document: Document): AsyncIterable<CatalogRow[]> {
  return readJson(document, ['$.resources.*'], resourceRows)
}

function resourceRows(resource: JsonObject): CatalogRow | CatalogRow[] {
  const paths = [resource.path ?? resource.url ?? []].flat().map(asText)
  if (paths.length === 0 && 'data' in resource)
    return { path: asText(resource.name) ?? '', skipped: 'data that is in the package file itself' }
  if (paths.length === 0 || paths.includes(undefined)) return NAMELESS
  if (paths.length > 1) return paths.map((path) => unusableRow(path!, IN_PARTS))

  // frictionless-py and early WACZ files put these in `stats`, and the algorithm in `hashing`.
  const { bytes, hash, md5, sha256 } = asObject(resource.stats)
  const digests: RawDigest[] = [
    ...[resource.hash, hash].map((given) => labelled(given, asText(resource.hashing))),
    ['md5', md5],
    ['sha256', sha256]
  ]
  const row = exactRow(paths[0]!, resource.bytes ?? bytes, digests)
  return isRemote(row.path) ? orAsDownloaded(row) : row
}

function labelled(hash: unknown, bare = 'md5'): RawDigest {
  const [, algorithm, digest] = /^([\w-]+):(.*)$/s.exec(asText(hash) ?? '') ?? []
  return algorithm ? [algorithm, digest] : [bare, hash]
}

/** WACZ keeps a digest of datapackage.json in a file beside it. */
export async function ownDigestRow(
  digestFile: Document,
  listing: SpooledInput
): Promise<CatalogRow> {
  const [hash] = (await collect(readValues(digestFile, ['$.hash'], asText))).flat()
  return digestFileRow(DIGEST_FILE, labelled(hash), listing)
}
