// The XML database of Microsoft's File Checksum Integrity Verifier. Its digests are in base64.
import type { Format } from '../../format.js'
import { NAMELESS, toRow } from '../../rows.js'
import { childrenNamed, readElements, rootElement } from '../../text/xml.js'

export const fciv: Format = {
  name: 'fciv',
  syntax: ['xml'],
  detect: ({ head }) => rootElement(head) === 'FCIV',

  async *read(reading) {
    for await (const entries of readElements(reading, ({ name }) => name === 'FILE_ENTRY')) {
      yield entries.map((entry) => {
        const { children, line } = entry
        const path = childrenNamed(entry, 'name')[0]?.text
        const digests = children.map(({ name, text }) => [name, text] as const)
        return path ? toRow(path, undefined, digests, line) : { ...NAMELESS, line }
      })
    }
  }
}
