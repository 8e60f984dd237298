// How media hash lists spell their digests.
import { base58btc } from 'multiformats/bases/base58'
import type { RawDigest } from '../../rows.js'
import { localName, type XmlElement } from '../../text/xml.js'

const NOT_DIGESTS = /^(file|path|previousPath|size|metadata|null)$|date$/

/** The children of a `hash` that are digests. */
export function digestElements(hash: XmlElement): XmlElement[] {
  return hash.children.filter((child) => !NOT_DIGESTS.test(localName(child)))
}

/** A digest that is misspelled is left as it is, to be found malformed. */
export function digestOf(element: XmlElement): RawDigest {
  const name = localName(element)
  const text = element.text.trim()
  if (name === 'c4') return ['sha2-512', fromC4(text) ?? text]
  // `xxhash` is in decimal, and `xxhash64` is little-endian.
  if (name === 'xxhash')
    return ['xxh-32', /^\d{1,10}$/.test(text) ? Number(text).toString(16).padStart(8, '0') : text]
  if (name === 'xxhash64')
    return ['xxh-64', text.length === 16 ? text.match(/../gs)!.reverse().join('') : text]
  return [name === 'xxhash64be' ? 'xxh-64' : name, text]
}

/** SMPTE ST 2114: "c4", and a SHA-512 digest as 88 digits of base58. */
export function fromC4(id: string): string | undefined {
  if (!/^c4[1-9A-HJ-NP-Za-km-z]{88}$/.test(id)) return undefined
  const hex = Buffer.from(base58btc.baseDecode(id.slice(2))).toString('hex')
  const digest = hex.replace(/^0+/, '').padStart(128, '0')
  return digest.length === 128 ? digest : undefined
}
