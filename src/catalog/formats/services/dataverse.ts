// A dataset, one version of it, or a version's list of files.
import { posix } from 'node:path'
import type { Format } from '../../format.js'
import { NAMELESS, rowBatches, toRow, withFields, type CatalogRow } from '../../rows.js'
import { asObject, asText, isJsonWith, readJson, type JsonObject } from '../../text/json.js'

const LISTS = ['$', '$.data', '$.latestVersion', '$.data.latestVersion', '$.datasetVersion'].map(
  (version) => `${version}.files.*`
)

/** In place of the checksum of a file that lies where Dataverse cannot read it. */
const NO_CHECKSUM = 'Not available in Dataverse'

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

  // The files are held, since a name can depend on a later one.
  async *read(reading) {
    let lists = /"data"\s*:\s*\[/.test(reading.head) ? ['$.data.*'] : LISTS
    if (/^\s*\[/.test(reading.head)) lists = ['$.*']
    const files: Described[] = []
    for await (const batch of readJson(reading, lists, (item) =>
      item.dataFile ? describe(item) : undefined
    ))
      for (const file of batch) files.push(file)
    yield* rowBatches(toldApart(files), (row) => row)
  }
}

interface Described {
  readonly row: CatalogRow
  /** Its folder and label, which no other file of a version has. */
  readonly labelled: string
  /** For a table: the paths to take, in order, while another file has the same. */
  readonly otherPaths: readonly string[]
}

/** One row for each item, in their order. */
export function fileRows(items: readonly JsonObject[]): CatalogRow[] {
  return toldApart(items.map(describe))
}

/** Tables may have been uploaded under one name. All of those are renamed, so order plays no part. */
function toldApart(files: readonly Described[]): CatalogRow[] {
  let rows = files.map(({ row }) => row)
  for (const choice of [0, 1]) {
    const owners = new Map(rows.map(({ path }, index) => [path, files[index]!.labelled]))
    const shared = new Set(
      rows
        .filter(({ path }, index) => owners.get(path) !== files[index]!.labelled)
        .map(({ path }) => path)
    )
    rows = rows.map((row, index) => {
      const path = files[index]!.otherPaths[choice]
      return path && shared.has(row.path) ? { ...row, path } : row
    })
  }
  return rows
}

function describe(item: JsonObject): Described {
  const file = asObject(item.dataFile)
  const label = asText(item.label) ?? asText(file.filename)
  if (!label) return { row: NAMELESS, labelled: '', otherPaths: [] }
  const inFolder = (name: string): string =>
    [asText(item.directoryLabel), name].filter(Boolean).join('/')
  const labelled = inFolder(label)

  // Dataverse turns a table into a .tab file, but keeps the checksum of what was uploaded.
  const type = asText(file.originalFileFormat)
  const extension = EXTENSIONS.find(([pattern]) => pattern.test(type ?? ''))?.[1] ?? 'tab'
  const original =
    asText(file.originalFileName) ?? (type && label.replace(/\.tab$/, `.${extension}`))
  if (!original) {
    const row = checkedRow(labelled, file.filesize, file)
    const remark = 'Dataverse marks it restricted'
    return {
      row: item.restricted === true ? withFields(row, { remark }) : row,
      labelled,
      otherPaths: []
    }
  }

  const remark = `Dataverse ingested this as ${label}, but its checksum is of the original upload; download the original format`
  const row = withFields(checkedRow(inFolder(original), file.originalFileSize, file), { remark })
  const relabelled = label.replace(/\.tab$/, '') + posix.extname(original)
  return {
    row,
    labelled,
    otherPaths: [relabelled, `${String(file.id)}_${relabelled}`].map(inFolder)
  }
}

function checkedRow(path: string, size: unknown, file: JsonObject): CatalogRow {
  const checksum = asObject(file.checksum)
  // Some versions fill `md5` with whatever checksum the site uses.
  const digest = checksum.value
    ? ([asText(checksum.type) ?? '', checksum.value] as const)
    : (['md5', file.md5] as const)
  if (digest[1] !== NO_CHECKSUM) return toRow(path, size, [digest])
  return withFields(toRow(path, size, []), { unusable: 'Dataverse has no checksum of it' })
}
