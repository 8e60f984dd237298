// A record, its list of files or a page of search results, from Zenodo or another InvenioRDM site.
import type { Format } from '../../format.js'
import { NAMELESS, toRow, type CatalogRow } from '../../rows.js'
import { asText, isJsonWith, readJson, type JsonObject } from '../../text/json.js'

const LISTS = ['$.files.*', '$.files.entries.*', '$.entries.*', '$.hits.hits.*.files.*']

export const zenodo: Format = {
  name: 'zenodo',
  syntax: ['json'],
  detect: ({ head }) => isJsonWith(head, /"checksum"\s*:\s*"/),

  read: (reading) => readJson(reading, /^\s*\[/.test(reading.head) ? ['$.*'] : LISTS, fileRow)
}

export function fileRow(file: JsonObject): CatalogRow | undefined {
  const path = asText(file.key) ?? asText(file.filename)
  const checksum = asText(file.checksum)
  // Where `files` is an object, its other members come by here too.
  if (!path) return checksum ? NAMELESS : undefined
  // The deposit API gives an md5 without saying so.
  const [digest, algorithm = 'md5'] = checksum?.split(':').reverse() ?? []
  return toRow(path, file.size ?? file.filesize, [[algorithm, digest]])
}
