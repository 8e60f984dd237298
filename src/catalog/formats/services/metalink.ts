// Metalink 4 (RFC 5854) and 3.
import type { Format } from '../../format.js'
import { NAMELESS, toRow, withFields, type CatalogRow } from '../../rows.js'
import { childrenNamed, isRoot, localName, readElements, type XmlElement } from '../../text/xml.js'

export const metalink: Format = {
  name: 'metalink',
  syntax: ['xml'],
  detect: ({ head }) => isRoot(head, 'metalink'),

  async *read(reading) {
    for await (const files of readElements(reading, (element) => localName(element) === 'file')) {
      yield files.map(fileRow)
    }
  }
}

function fileRow(file: XmlElement): CatalogRow {
  const { attributes, line } = file
  if (!attributes.name) return { ...NAMELESS, line }
  const prefix = file.name.slice(0, -'file'.length)
  const own = (parent: XmlElement, name: string): XmlElement[] =>
    childrenNamed(parent, prefix + name)
  // Hashes that lie deeper are those of pieces, or of other versions of the file.
  const hashes = [file, ...own(file, 'verification')].flatMap((parent) => own(parent, 'hash'))
  const digests = hashes.map(({ attributes, text }) => [attributes.type ?? '', text] as const)
  const row = toRow(attributes.name, own(file, 'size')[0]?.text, digests, line)
  const urls = [file, ...own(file, 'resources')]
    .flatMap((parent) => own(parent, 'url'))
    .filter(({ attributes }) => attributes.type !== 'bittorrent')
    .sort((a, b) => rankOf(a) - rankOf(b))
  return withFields(row, { urls: urls.map(({ text }) => text.trim()) })
}

/** Version 4 has priorities, where 1 is the first. Version 3 has preferences, where 100 is. */
function rankOf({ attributes: { priority, preference } }: XmlElement): number {
  return Number(priority) || 1_000_000 - (Number(preference) || 0)
}
