// The fixity of PREMIS objects (versions 1 to 3) that a METS file wraps.
import { addTo } from '../../../util/maps.js'
import type { RawDigest } from '../../rows.js'
import { childrenCalled, childText, localName, type XmlElement } from '../../text/xml.js'

export interface PremisObject {
  readonly size?: string
  readonly digests: readonly RawDigest[]
  /** What it calls its file. */
  readonly names: readonly string[]
}

/** More objects than this in a section are not all one file's. */
const MAX_PER_FILE = 4
const NOT_A_FILE = /bitstream|representation|intellectual/i

export function isPremisObject(element: XmlElement): boolean {
  const name = localName(element)
  return name === 'object' || name === 'objectCharacteristics'
}

/** PREMIS objects by the `ID` of each METS section that holds them. */
export class PremisObjects {
  // Kept as JSON: a parsed value is a slice that keeps its whole chunk of the file alive.
  readonly #bySection = new Map<string, string[]>()
  readonly #byName = new Map<string, string[]>()
  /** The latest object. Its names are worth keeping only if its section has another. */
  #last: { json: string; names: readonly string[] } | undefined

  add(element: XmlElement): void {
    const object = fixityOf(element)
    const sections = object ? sectionsAround(element) : []
    if (sections.length === 0) return
    const current = { json: JSON.stringify(object), names: object!.names }
    const count = this.#bySection.get(sections[0]!)?.length ?? 0
    if (count === 1 && this.#last) this.#name(this.#last)
    if (count > 0) this.#name(current)
    this.#last = current
    for (const id of sections) addTo(this.#bySection, structuredClone(id), current.json)
  }

  /** The objects in `sections`. Where a section has many, only those that have one of `names`. */
  find(sections: readonly string[], names: readonly string[]): PremisObject[] {
    const found = sections.flatMap((id) => {
      const objects = this.#bySection.get(id) ?? []
      if (objects.length <= 1) return objects
      const named = names.flatMap((name) => this.#byName.get(name) ?? [])
      return named.length > 0 || objects.length > MAX_PER_FILE ? named : objects
    })
    return [...new Set(found)].map((json) => JSON.parse(json) as PremisObject)
  }

  #name({ json, names }: { json: string; names: readonly string[] }): void {
    for (const name of names) addTo(this.#byName, structuredClone(name), json)
  }
}

function fixityOf(object: XmlElement): PremisObject | undefined {
  const kind = object.attributes['xsi:type'] ?? childText(object, 'objectCategory') ?? ''
  const levels =
    localName(object) === 'object' ? childrenCalled(object, 'objectCharacteristics') : [object]
  // The highest level is the file as it is stored. Lower ones describe what it unpacks to.
  const [stored] = levels.sort((a, b) => levelOf(b) - levelOf(a))
  if (!stored || NOT_A_FILE.test(kind)) return undefined
  const digests = childrenCalled(stored, 'fixity').map((fixity) => {
    // The algorithm may be a term's URL in the Library of Congress's vocabulary.
    const algorithm = childText(fixity, 'messageDigestAlgorithm')?.trim() ?? ''
    return [algorithm.replace(/^http.*\//, ''), childText(fixity, 'messageDigest') ?? ''] as const
  })
  return digests.length > 0
    ? { size: childText(stored, 'size'), digests, names: namesOf(object) }
    : undefined
}

function levelOf(characteristics: XmlElement): number {
  return Number(childText(characteristics, 'compositionLevel')) || 0
}

/** Innermost first. None, if a reingest has superseded the object. */
function sectionsAround(object: XmlElement): string[] {
  const ids: string[] = []
  for (let section = object.parent; section?.parent; section = section.parent) {
    const { ID, STATUS } = section.attributes
    if (STATUS?.toLowerCase() === 'superseded') return []
    if (ID) ids.push(ID)
  }
  return ids
}

function namesOf(object: XmlElement): string[] {
  const locations = childrenCalled(object, 'storage').flatMap((storage) =>
    childrenCalled(storage, 'contentLocation')
  )
  return [
    ...childrenCalled(object, 'objectIdentifier').map((id) =>
      childText(id, 'objectIdentifierValue')
    ),
    ...locations.map((location) => childText(location, 'contentLocationValue')),
    childText(object, 'originalName')
  ].flatMap((name) => name?.trim() || [])
}
