// Metalink 4 (RFC 5854) and 3.
import type { Format } from '../../format.js'
import { NAMELESS, toRow, type CatalogRow } from '../../rows.js'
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
  return toRow(attributes.name, own(file, 'size')[0]?.text, digests, line)
}
