// The two kinds of file in an ASC MHL history: generations, and the chain that lists them.
import type { Document } from '../../format.js'
import { catalogError } from '../../limits.js'
import { below } from '../../paths.js'
import {
  isRecord,
  labelledRow,
  NAMELESS,
  quote,
  type CatalogRecord,
  type CatalogRow
} from '../../rows.js'
import {
  childrenCalled,
  childText,
  localName,
  readElements,
  type XmlElement
} from '../../text/xml.js'
import { digestElements, digestOf, fromC4 } from './digests.js'

/** What one generation says of one file. */
export interface Entry {
  readonly record: CatalogRecord
  /** Set when the record describes damaged bytes. */
  readonly hasFailed: boolean
  readonly previousPath: string | undefined
}

/** A generation's file, as a chain or another generation names it. */
export interface Pointer {
  readonly path: string
  readonly sha512: string
  /** The folder that it must lie in. */
  readonly within: string
}

/** All its paths are from the top folder. */
export interface Generation {
  readonly entries: Entry[]
  /** The new path of each renamed folder, by its old one. */
  readonly renamedFolders: Map<string, string>
  /** The generations of nested histories. */
  readonly references: Pointer[]
  /** Of the files that it ignores, from its own folder. */
  readonly patterns: string[]
  readonly malformed: CatalogRow[]
}

/** `root` is the folder that the history describes. */
export async function readGeneration(document: Document, root: string): Promise<Generation> {
  const generation: Generation = {
    entries: [],
    renamedFolders: new Map(),
    references: [],
    patterns: [],
    malformed: []
  }
  const isWanted = (element: XmlElement): boolean =>
    /^(hashes\/(directory)?hash|references\/hashlistreference|ignore\/pattern)$/.test(
      `${element.parent && localName(element.parent)}/${localName(element)}`
    )
  for await (const elements of readElements(document, isWanted)) {
    for (const element of elements) {
      const kind = localName(element)
      if (kind === 'hash') addFile(generation, element, root)
      else if (kind === 'directoryhash') addFolder(generation, element, root)
      else if (kind === 'pattern') generation.patterns.push(element.text.trim())
      else generation.references.push(pointerOf(element, root, document))
    }
  }
  return generation
}

/** The generations that a chain in `folder` lists, oldest first. */
export async function readChain(document: Document, folder: string): Promise<Pointer[]> {
  const lists: XmlElement[] = []
  for await (const found of readElements(document, (list) => localName(list) === 'hashlist'))
    lists.push(...found)
  const numberOf = ({ attributes }: XmlElement): number => Number(attributes.sequencenr) || 0
  return lists
    .sort((a, b) => numberOf(a) - numberOf(b))
    .map((list) => pointerOf(list, folder, document))
}

function addFile(generation: Generation, hash: XmlElement, root: string): void {
  const path = pathIn(hash, 'path', root)
  const previousPath = pathIn(hash, 'previousPath', root)
  const { line } = hash
  const digests = digestElements(hash)
  const size = childrenCalled(hash, 'path')[0]?.attributes.size
  const row = path ? labelledRow(path, size, digests.map(digestOf), line) : { ...NAMELESS, line }
  // A parsed value is a slice that keeps its whole chunk of the file alive. A copy does not.
  const record = structuredClone(row)
  const hasFailed = digests.some(({ attributes }) => attributes.action === 'failed')
  if (isRecord(record)) generation.entries.push({ record, hasFailed, previousPath })
  else generation.malformed.push(record)
}

function addFolder({ renamedFolders }: Generation, hash: XmlElement, root: string): void {
  const [path, previousPath] = ['path', 'previousPath'].map((name) => pathIn(hash, name, root))
  if (path && previousPath) renamedFolders.set(previousPath, path)
}

function pathIn(element: XmlElement, name: string, root: string): string | undefined {
  const path = childText(element, name)
  return path ? structuredClone(below(root, path)) : undefined
}

function pointerOf(element: XmlElement, folder: string, { name }: Document): Pointer {
  const path = pathIn(element, 'path', folder)
  const id = childText(element, 'c4')?.trim() ?? ''
  const sha512 = fromC4(id)
  if (path && sha512) return { path, sha512, within: folder }
  const cause = path ? `${quote(id)} is not a C4 id` : "it lacks a generation's name"
  throw catalogError(name, `line ${element.line}: ${cause}; restore it from a copy`)
}
