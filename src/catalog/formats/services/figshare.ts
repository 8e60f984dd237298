// An article, or its list of files.
import { drain } from '../../../util/async.js'
import type { Format } from '../../format.js'
import { below } from '../../paths.js'
import { NAMELESS, toRow, withFields, type CatalogRow } from '../../rows.js'
import { asObject, asText, isJsonWith, readValues, type JsonObject } from '../../text/json.js'

const IN_AN_ARTICLE = 10

export const figshare: Format = {
  name: 'figshare',
  syntax: ['json'],
  detect: ({ head }) => isJsonWith(head, /"(computed|supplied)_md5"\s*:/),

  // The files are held, since their folders may come after them.
  async *read(reading) {
    const isList = /^\s*\[/.test(reading.head)
    const files: JsonObject[] = []
    let folders: unknown
    const paths = isList ? ['$.*'] : ['$.files.*', '$.folder_structure']
    await drain(
      readValues(reading, paths, (value, [key]) => {
        if (key === 'folder_structure') folders = value
        else files.push(asObject(value))
      })
    )
    if (!isList && files.length === IN_AN_ARTICLE)
      reading.note(
        `an article lists only its first ${IN_AN_ARTICLE} files; give its address to have them all`
      )
    yield fileRows(files, folders)
  }
}

/** `folders` gives the folder of each file that has one, by its id. */
export function fileRows(files: readonly JsonObject[], folders: unknown): CatalogRow[] {
  const taken = new Set<string>()
  return files.map((file) => {
    const name = asText(file.name)
    if (!name) return NAMELESS
    const id = String(file.id)
    const folder = asText(asObject(folders)[id])?.replace(/^\/+/, '') ?? ''
    if (file.is_link_only === true)
      return { path: below(folder, name), skipped: 'a link, not a file' }
    // An article may have several files of one name.
    const path = below(folder, taken.has(below(folder, name)) ? `${id}_${name}` : name)
    taken.add(path)
    const row = toRow(path, file.size, [['md5', asText(file.computed_md5) ?? file.supplied_md5]])
    return withFields(row, { urls: [asText(file.download_url) ?? []].flat() })
  })
}
