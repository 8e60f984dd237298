// A dataset, one version of it, or a version's list of files.
import type { Format } from '../../format.js'
import { NAMELESS, toRow, withFields, type CatalogRow } from '../../rows.js'
import { asObject, asText, isJsonWith, readJson, type JsonObject } from '../../text/json.js'

const LISTS = ['$', '$.data', '$.latestVersion', '$.data.latestVersion', '$.datasetVersion'].map(
  (version) => `${version}.files.*`
)

const EXTENSIONS: readonly (readonly [type: RegExp, extension: string])[] = [
  [/csv|comma-separated/, 'csv'],
  [/tsv|tab-separated/, 'tsv'],
  [/stata/, 'dta'],
  [/spss-sav/, 'sav'],
  [/spss-por/, 'por'],
  [/rlang/, 'RData'],
  [/spreadsheetml/, 'xlsx']
]

export const dataverse: Format = {
  name: 'dataverse',
  syntax: ['json'],
  detect: ({ head }) => isJsonWith(head, /"dataFile"\s*:\s*\{/),

  read(reading) {
    let lists = /"data"\s*:\s*\[/.test(reading.head) ? ['$.data.*'] : LISTS
    if (/^\s*\[/.test(reading.head)) lists = ['$.*']
    return readJson(reading, lists, (item) => (item.dataFile ? fileRow(item) : undefined))
  }
}

export function fileRow(item: JsonObject): CatalogRow {
  const file = asObject(item.dataFile)
  const label = asText(item.label) ?? asText(file.filename)
  if (!label) return NAMELESS

  // Dataverse turns a table into a .tab file, but keeps the checksum of what was uploaded.
  const type = asText(file.originalFileFormat)
  const extension = EXTENSIONS.find(([pattern]) => pattern.test(type ?? ''))?.[1] ?? 'tab'
  const original =
    asText(file.originalFileName) ?? (type && label.replace(/\.tab$/, `.${extension}`))
  const path = [asText(item.directoryLabel), original ?? label].filter(Boolean).join('/')

  const checksum = asObject(file.checksum)
  // Some versions fill `md5` with whatever checksum the site uses.
  const digest = checksum.value
    ? ([asText(checksum.type) ?? '', checksum.value] as const)
    : (['md5', file.md5] as const)
  const row = toRow(path, original ? file.originalFileSize : file.filesize, [digest])
  if (original) {
    const remark = `Dataverse ingested this as ${label}, but its checksum is of the original upload; download the original format`
    return withFields(row, { remark })
  }
  return item.restricted === true
    ? withFields(row, { remark: 'Dataverse marks it restricted' })
    : row
}
