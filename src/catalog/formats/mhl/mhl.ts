// Media Hash Lists of version 1.0 and 1.1.
import type { Document, Format } from '../../format.js'
import { Links, type Rows } from '../../links.js'
import { below, folderOf, tidyPath } from '../../paths.js'
import { hasDigest, isRecord, labelledRow, NAMELESS, type CatalogRow } from '../../rows.js'
import { childText, isRoot, localName, readElements, type XmlElement } from '../../text/xml.js'
import { digestElements, digestOf } from './digests.js'

const SIZE_ONLY = 'the list gives only its size; make the list again with a hash'

export const mhl: Format = {
  name: 'mhl',
  syntax: ['xml'],
  detect: ({ head }) => isRoot(head, 'hashlist'),

  async *read(reading) {
    yield* readList(reading, '', await Links.beside(reading.path, reading.options))
  }
}

async function* readList(list: Document, folder: string, links: Links): Rows {
  const isHash = (element: XmlElement): boolean => localName(element) === 'hash'
  for await (const hashes of readElements(list, isHash)) {
    const rows = hashes.map((hash) => fileRow(hash, folder))
    yield rows
    for (const [index, { attributes }] of hashes.entries()) {
      // The schema spells it so. It marks a file that is another list.
      if (!/^(true|1|yes)$/.test(attributes.referencehhashlist ?? '')) continue
      const path = tidyPath(rows[index]!.path)
      yield* links.follow({ path, within: folder }, (next) => readList(next, folderOf(path), links))
    }
  }
}

function fileRow(hash: XmlElement, folder: string): CatalogRow {
  const { line } = hash
  const path = childText(hash, 'file')
  if (!path) return { ...NAMELESS, line }
  const digests = digestElements(hash).map(digestOf)
  const row = labelledRow(below(folder, path), childText(hash, 'size'), digests, line)
  return isRecord(row) && !hasDigest(row) ? { unusable: SIZE_ONLY, ...row } : row
}
