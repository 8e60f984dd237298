// An item's `_files.xml`, and the answer of the metadata API.
import type { Format, Preview } from '../../format.js'
import { NAMELESS, toRow, withFields, type CatalogRow } from '../../rows.js'
import { asText, isJsonWith, readJson, type JsonObject } from '../../text/json.js'
import { readElements, rootElement } from '../../text/xml.js'

const PRIVATE = 'the Internet Archive marks it private, so it cannot be downloaded without access'

export const internetArchive: Format = {
  name: 'ia',
  syntax: ['xml', 'json'],

  detect: ({ head }) =>
    rootElement(head) === 'files' ||
    isJsonWith(head, /"source"\s*:\s*"(original|derivative|metadata)"/) ||
    (isJsonWith(head, /"(files|result)"\s*:\s*\[/) && /"(md5|sha1)"\s*:\s*"/.test(head)),

  async *read(reading) {
    if (!rootElement(reading.head))
      return yield* readJson(reading, ['$.files.*', '$.result.*'], (file) => fileRow(file, reading))
    for await (const files of readElements(reading, ({ name }) => name === 'file')) {
      yield files.map(({ attributes, children, line }) => {
        const fields = Object.fromEntries(children.map(({ name, text }) => [name, text]))
        return { ...fileRow({ ...fields, ...attributes }, reading), line }
      })
    }
  }
}

export function fileRow(
  file: JsonObject,
  { fileName, options }: Pick<Preview, 'fileName' | 'options'>
): CatalogRow {
  const path = asText(file.name)
  if (!path) return NAMELESS
  if (isOwnRow(path, file, fileName)) return { path, skipped: "the catalog's row for itself" }
  if (options.originals && asText(file.source) && file.source !== 'original') {
    return { path, skipped: 'not an original' }
  }
  const row = toRow(path, file.size, Object.entries(file))
  const isPrivate = file.private === true || asText(file.private)?.trim() === 'true'
  return isPrivate ? withFields(row, { remark: PRIVATE }) : row
}

/** The Archive writes this row before the file that holds it is complete, so it never matches. */
function isOwnRow(path: string, file: JsonObject, catalog: string): boolean {
  if (!/^[^/]+_files\.xml$/.test(path)) return false
  if (path === catalog || file.summation !== undefined || file.size === undefined) return true
  // A catalog under its original name has a row of that name, so any other is an uploaded file.
  return !catalog.endsWith('_files.xml')
}
