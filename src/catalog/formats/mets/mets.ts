// METS 1 and 2, with the PREMIS fixity that they wrap and the METS files that they point to.
import type { Document, Format } from '../../format.js'
import { catalogError } from '../../limits.js'
import { Links, partOfCatalog, type Rows } from '../../links.js'
import { folderOf } from '../../paths.js'
import { isRoot, localName, readElements, type XmlElement } from '../../text/xml.js'
import { isWanted, MetsDocument } from './document.js'
import { pathsOf } from './locations.js'

/** These come with each file, and a long series of them is no sign of a wrong catalog. */
const PER_FILE = /^(div|fptr|smLink|mdWrap|event|agent|rightsStatement)$/

export const mets: Format = {
  name: 'mets',
  syntax: ['xml'],
  inFolder: ['METS.xml', 'mets.xml'],
  detect: ({ head }) => isRoot(head, 'mets'),

  async *read(reading) {
    yield* readMets(reading, '', await Links.beside(reading.path, reading.options))
  }
}

async function* readMets(xml: Document, folder: string, links: Links): Rows {
  const document = new MetsDocument(folder)
  const isPerFile = (element: XmlElement): boolean => PER_FILE.test(localName(element))
  for await (const elements of readElements(xml, isWanted, isPerFile))
    yield elements.flatMap((element) => document.take(element))
  yield* document.end()

  for (const location of document.nested.values()) {
    const paths = pathsOf(location, folder).map((path) => path.replaceAll('\\', '/'))
    const path = await links.firstPresent(paths)
    yield* links.follow({ path, within: folder }, async function* (nested) {
      if (!isRoot(nested.head, 'mets'))
        throw catalogError(path, 'is not METS; restore it from a copy')
      if (!document.listedMets.has(path)) yield [partOfCatalog(path)]
      yield* readMets(nested, folderOf(path), links)
    })
  }
}
