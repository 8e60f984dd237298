// An ASC Media Hash List history, given as its chain or as one generation.
import { basename, dirname, resolve } from 'node:path'
import type { Format } from '../../format.js'
import { Links } from '../../links.js'
import { below } from '../../paths.js'
import { isRoot } from '../../text/xml.js'
import { CHAIN, ChainReader, HISTORY_FOLDER } from './chain-reader.js'

const isChain = (head: string): boolean => isRoot(head, 'ascmhldirectory')

export const ascMhl: Format = {
  name: 'ascmhl',
  syntax: ['xml'],
  inFolder: [CHAIN, `${HISTORY_FOLDER}/${CHAIN}`, 'ascmhl_collection.xml'],
  detect: ({ head }) =>
    isChain(head) || (isRoot(head, 'hashlist') && /urn:ASC:MHL|<(\w+:)?hashes>/.test(head)),

  async *read(reading) {
    const { folder, path, options, head, note } = reading
    // A history's paths start from the folder that holds its `ascmhl` folder.
    const isInPlace = folder !== undefined && basename(resolve(folder)) === HISTORY_FOLDER
    const links = new Links(isInPlace ? dirname(resolve(folder)) : folder, options)
    const own = isInPlace ? HISTORY_FOLDER : ''
    const reader = new ChainReader(links)
    reading.ignore((file) => reader.ignored.has(file))
    if (isChain(head)) return yield* reader.ofChain(reading, own)

    if (!(await links.has(below(own, CHAIN))))
      note(`${CHAIN} is not beside it, so it was read without its history`)
    yield* reader.ofGeneration(reading, below(own, basename(path ?? reading.name)))
  }
}
