// Reads an ASC MHL history, with those nested in it, and checks each file of it against its C4 id.
import { basename, posix } from 'node:path'
import { addTo } from '../../../util/maps.js'
import type { Document } from '../../format.js'
import { partOfCatalog, type Links, type Rows } from '../../links.js'
import { below, folderOf } from '../../paths.js'
import { faultRow, type CatalogRow } from '../../rows.js'
import { readChain, readGeneration, type Generation, type Pointer } from './generation.js'
import { Ignored } from './ignored.js'
import { afterRenaming, Originals } from './originals.js'

export const HISTORY_FOLDER = 'ascmhl'
export const CHAIN = 'ascmhl_chain.xml'
const IGNORED = 'a later generation ignores it'

/** The folder that a history describes, given the one that its files lie in. */
function rootOf(folder: string): string {
  return posix.basename(folder) === HISTORY_FOLDER ? folderOf(folder) : folder
}

export class ChainReader {
  readonly ignored = new Ignored()
  readonly #originals = new Originals()
  /** The files that the generations asked about list. Without it, every file is asked about. */
  #wanted: Set<string> | undefined
  /** The generations of nested histories that are still to be read. */
  #references: Pointer[] = []

  constructor(private readonly links: Links) {}

  /** `folder` is where the chain lies, from the top folder. */
  async *ofChain(chain: Document, folder: string): Rows {
    const pointers = await readChain(chain, folder)
    const path = below(folder, basename(chain.name))
    if (await this.links.has(path)) yield [partOfCatalog(path)]
    yield* this.#unchained(folder, pointers)
    for (const pointer of pointers) yield* this.#follow(pointer, true)
    yield* this.#finish()
  }

  /** The files of one generation, with their originals from the generations before it. */
  async *ofGeneration(generation: Document, path: string): Rows {
    this.#wanted = new Set()
    const chain = yield* this.#chainIn(folderOf(path))
    if (chain?.some((pointer) => pointer.path === path)) yield* this.#upTo([path], chain)
    else {
      if (chain) yield [notInChain(path)]
      yield* this.#readGeneration(generation, path, true)
    }
    yield* this.#finish()
  }

  async *#finish(): Rows {
    const done = new Set<string>()
    while (this.#references.length > 0) {
      const byFolder = new Map<string, Pointer[]>()
      for (const pointer of this.#references.splice(0)) {
        const key = `${pointer.sha512} ${pointer.path}`
        if (!done.has(key)) addTo(byFolder, folderOf(pointer.path), pointer)
        done.add(key)
      }
      for (const [folder, references] of byFolder) yield* this.#nested(folder, references)
    }
    for (const rows of this.#originals.rows(this.#wanted))
      yield rows.map((row) =>
        this.ignored.has(row.path) ? { path: row.path, skipped: IGNORED } : row
      )
  }

  async *#nested(folder: string, references: readonly Pointer[]): Rows {
    const chain = (yield* this.#chainIn(folder)) ?? references
    const ids = new Map(chain.map(({ path, sha512 }) => [path, sha512]))
    for (const { path, sha512 } of references) {
      if (!ids.has(path)) yield [notInChain(path)]
      else if (ids.get(path) !== sha512)
        yield [faultRow(path, `${path} has another C4 id in its own chain; restore it from a copy`)]
    }
    const paths = references.map(({ path }) => path)
    if (this.#wanted) return yield* this.#upTo(paths, chain)
    yield* this.#unchained(folder, chain)
    for (const pointer of chain) yield* this.#follow(pointer, true)
  }

  async *#upTo(paths: readonly string[], chain: readonly Pointer[]): Rows {
    const last = chain.findLastIndex(({ path }) => paths.includes(path))
    for (const [index, pointer] of chain.entries()) {
      if (index <= last) yield* this.#follow(pointer, index === last)
      else yield [partOfCatalog(pointer.path)]
    }
  }

  /** Nothing, if there is no chain or it cannot be read. */
  async *#chainIn(folder: string): AsyncGenerator<CatalogRow[], Pointer[] | undefined> {
    const path = below(folder, CHAIN)
    let pointers: Pointer[] | undefined
    if (!(await this.links.has(path))) return undefined
    yield* this.links.follow({ path, within: folder }, async function* (chain) {
      pointers = await readChain(chain, folder)
      yield [partOfCatalog(path)]
    })
    return pointers
  }

  /** A chain that has lost its last lines would otherwise pass. */
  async *#unchained(folder: string, chain: readonly Pointer[]): Rows {
    if (posix.basename(folder) !== HISTORY_FOLDER) return
    const chained = new Set(chain.map(({ path }) => path.normalize()))
    const names = (await this.links.namesIn(folder)).filter((name) => /^[^.].*\.mhl$/.test(name))
    const paths = names.map((name) => below(folder, name))
    yield paths.filter((path) => !chained.has(path.normalize())).map(notInChain)
  }

  #follow({ path, sha512, within }: Pointer, isWanted: boolean): Rows {
    const link = { path, within, hashes: { 'sha2-512': sha512 } }
    return this.links.follow(link, (document) => this.#readGeneration(document, path, isWanted))
  }

  async *#readGeneration(document: Document, path: string, isWanted: boolean): Rows {
    const root = rootOf(folderOf(path))
    const generation = await readGeneration(document, root)
    this.#originals.add(generation)
    this.ignored.add(generation, root)
    if (await this.links.has(path)) yield [partOfCatalog(path)]
    yield generation.malformed
    if (!isWanted) return
    for (const { record } of generation.entries) this.#wanted?.add(record.path)
    yield this.#addReferences(generation, root)
  }

  /** Notes the nested histories, and returns a fault for each that is not below `root`. */
  #addReferences({ references, renamedFolders }: Generation, root: string): CatalogRow[] {
    if (renamedFolders.size > 0) {
      this.#references = this.#references.map((pointer) => ({
        ...pointer,
        path: afterRenaming(pointer.path, renamedFolders)
      }))
    }
    const isNested = ({ path }: Pointer): boolean =>
      /^(?!\.\.(\/|$))./.test(posix.relative(`/top/${root}`, `/top/${rootOf(folderOf(path))}`))
    for (const reference of references.filter(isNested)) this.#references.push(reference)
    return references
      .filter((reference) => !isNested(reference))
      .map(({ path }) =>
        faultRow(path, `it leads to ${path}, which is not in a folder below its own`)
      )
  }
}

function notInChain(path: string): CatalogRow {
  return faultRow(path, `${path} is not in the chain of its history; restore ${CHAIN} from a copy`)
}
