// The rows of one METS file, and the other METS files that it points to.
import { candidatesFor } from '../../bare-digests.js'
import { isRemote } from '../../paths.js'
import {
  hasDigest,
  isRecord,
  labelledRow,
  NAMELESS,
  rowBatches,
  unusableRow,
  withFields,
  type CatalogRow,
  type RawDigest
} from '../../rows.js'
import { childrenCalled, localName, type XmlElement } from '../../text/xml.js'
import { Divisions, sectionsOf } from './divisions.js'
import { isElsewhere, locationOf, pathsOf, withPaths, type Location } from './locations.js'
import { isPremisObject, PremisObjects, type PremisObject } from './premis.js'

/** A `file` or an `mdRef`. */
interface Listed {
  readonly location: Location
  readonly id?: string
  readonly line: number
  readonly size?: string
  readonly digest?: RawDigest
  /** The sections that describe it, and what a PREMIS object there may call it. */
  readonly sections: readonly string[]
  readonly names: readonly string[]
  /** The zip that it may lie in. */
  readonly zip?: string
}

const ELSEWHERE = 'another package, which is not fetched'
const AMBIGUOUS = 'several PREMIS objects describe it, with different digests'

/** Whether an element says something about files. Wrapped metadata has a `file` of its own at times. */
export function isWanted(element: XmlElement): boolean {
  const name = localName(element)
  if (isPremisObject(element)) return true
  return /^(file|mdRef|mptr|fptr)$/.test(name) && !isWrapped(element)
}

function isWrapped({ parent }: XmlElement): boolean {
  return parent !== undefined && (localName(parent) === 'xmlData' || isWrapped(parent))
}

export class MetsDocument {
  /** The METS files that it points to, by href. */
  readonly nested = new Map<string, Location>()
  /** The paths of the METS files that it has rows for. */
  readonly listedMets = new Set<string>()
  readonly #premis = new PremisObjects()
  readonly #divisions = new Divisions()
  /** Files without a digest so far. Their PREMIS objects may come after them. */
  readonly #waiting: Listed[] = []
  #zip: string | undefined

  /** `folder` is where its paths start, from the top folder. */
  constructor(private readonly folder: string) {}

  take(element: XmlElement): CatalogRow[] {
    const name = localName(element)
    if (name === 'file') return this.#file(element)
    if (name === 'mdRef') return this.#metadata(element)
    if (name === 'mptr') return this.#pointer(element)
    if (name === 'fptr') this.#divisions.add(element)
    else this.#premis.add(element)
    return []
  }

  end(): Iterable<CatalogRow[]> {
    return rowBatches(this.#waiting, (listed) => this.#row(listed))
  }

  #file(file: XmlElement): CatalogRow[] {
    const locations = childrenCalled(file, 'FLocat').flatMap((place) => locationOf(place) ?? [])
    const location = locations.find(({ href }) => !isRemote(href)) ?? locations[0]
    const skipped = skipReason(file, location)
    const own = skipped
      ? [{ path: location?.href ?? file.attributes.ID ?? '', line: file.line, skipped }]
      : location
        ? this.#located(file, location)
        : [{ ...NAMELESS, line: file.line }]
    return [...own, ...childrenCalled(file, 'file').flatMap((member) => this.#file(member))]
  }

  #located(file: XmlElement, location: Location): CatalogRow[] {
    const listed = { ...listedOf(file, location), zip: this.#zip }
    const row = this.#row(listed)
    // HathiTrust lists a volume's zip, and then the files in it by their bare names.
    if (useOf(file) === 'zip archive') this.#zip = structuredClone(row.path)
    if (/(^|\/)mets\.xml$/i.test(row.path)) {
      this.listedMets.add(structuredClone(row.path))
      if (useOf(file).startsWith('representations')) this.#point(location)
    }
    if (!isRecord(row) || hasDigest(row)) return [row]
    this.#waiting.push(structuredClone(listed))
    return []
  }

  #metadata(reference: XmlElement): CatalogRow[] {
    const location = locationOf(reference)
    if (!location || isRemote(location.href)) return []
    const listed = listedOf(reference, location)
    if (listed.digest) return [this.#row(listed)]
    const [path] = pathsOf(location, this.folder)
    return [{ path: path!, line: listed.line, skipped: 'metadata, referred to without a checksum' }]
  }

  #pointer(pointer: XmlElement): CatalogRow[] {
    const location = locationOf(pointer)
    if (!location) return [{ ...NAMELESS, line: pointer.line }]
    if (isElsewhere(pointer, location))
      return [{ path: location.href, line: pointer.line, skipped: ELSEWHERE }]
    this.#point(location)
    return []
  }

  #point(location: Location): void {
    const copy = structuredClone(location)
    if (!isRemote(copy.href)) this.nested.set(copy.href, copy)
  }

  /** A file's own sections come first, and then those of the nearest `div` that describes it. */
  #objectsOf({ id, sections, names }: Listed): PremisObject[] {
    let objects = this.#premis.find(sections, names)
    for (const div of this.#divisions.around(id)) {
      if (objects.length > 0) break
      const isNamed = (object: PremisObject): boolean =>
        object.names.some((name) => names.includes(name))
      objects = this.#premis.find(div.sections, names)
      if (div.hasSeveral) objects = objects.filter(isNamed)
    }
    return objects
  }

  #row(listed: Listed): CatalogRow {
    const { location, line, size, digest, zip } = listed
    const objects = this.#objectsOf(listed)
    const own = digest ? [digest] : []
    const digests = [...own, ...objects.flatMap((object) => object.digests)]
    let row = rowOf(size ?? objects[0]?.size, digests, line)
    // One of several objects may be the original that the file was made from.
    if (objects.length > 1 && (digest ?? !isRecord(row)))
      row = digest ? rowOf(size, own, line) : unusableRow('', AMBIGUOUS, line)
    return withPaths(zip ? withFields(row, { folder: zip }) : row, location, this.folder)
  }
}

function listedOf(element: XmlElement, location: Location): Listed {
  const { attributes, line } = element
  const { ID, OWNERID, SIZE, CHECKSUM = '', CHECKSUMTYPE = '' } = attributes
  return {
    location,
    id: ID,
    line,
    size: SIZE,
    digest: CHECKSUM.trim() ? [CHECKSUMTYPE, CHECKSUM.trim()] : undefined,
    sections: sectionsOf(element),
    names: [ID, OWNERID, location.href].flatMap((name) => name ?? [])
  }
}

/** `CHECKSUMTYPE` is optional. Without it, the algorithm is a guess from the length. */
function rowOf(size: string | undefined, digests: readonly RawDigest[], line: number): CatalogRow {
  const [[algorithm, digest] = []] = digests
  if (digests.length !== 1 || algorithm !== '') return labelledRow('', size, digests, line)
  const [guess = 'md5', ...alternatives] = candidatesFor(String(digest))
  const row = labelledRow('', size, [[guess, digest]], line)
  if (!isRecord(row) || !hasDigest(row)) return row
  return { ...row, alternatives, unlabelled: Object.values(row.hashes) }
}

function useOf(file: XmlElement): string {
  return (file.parent?.attributes.USE ?? '').toLowerCase()
}

function skipReason(file: XmlElement, location: Location | undefined): string | undefined {
  if (useOf(file) === 'deleted') return 'deleted when the package was ingested again'
  if (location) return undefined
  if (childrenCalled(file, 'FContent').length > 0) return 'content that is in the METS file itself'
  return file.parent && localName(file.parent) === 'file' ? 'a part of another file' : undefined
}
