import { posix } from 'node:path'
import type { OpenCatalog } from '../../catalog/catalog.js'
import { tidyPath } from '../../catalog/paths.js'
import type { CatalogRecord, CatalogRow } from '../../catalog/rows.js'
import { isAscii } from '../../catalog/text/code-page.js'
import { decodeMemberNames } from '../../catalog/text/member-names.js'
import { withoutCase } from '../../local/platform/names.js'
import { hasRawBytes, withoutRawBytes } from '../../local/raw-bytes.js'
import { otherNamesOf } from '../../source/archives.js'
import { Inventory } from '../../source/inventory.js'
import type { SourceFile } from '../../source/source.js'
import { tidyName } from '../../source/zip/names.js'
import { SpillMap } from '../../util/spill/map.js'
import { isTurnDue, nextTurn } from '../../util/turns.js'
import type { Session } from '../session.js'
import { align, AS_WRITTEN, wrapperOf, type Alignment } from './alignment.js'
import { belowRoot } from './below-root.js'
import { pathsOf, type PathResolver, type Resolved } from './resolver.js'

/** A row, and where its name leads. */
export interface Lookup<Row = CatalogRecord> extends Partial<Resolved> {
  /** As it had to be read to find the file. */
  readonly row: Row
  /** Set when the name had to be changed, so that it could be another file's. */
  readonly isLoose?: boolean
  /** Set when the file's name differs from the row's in case. */
  readonly isOtherCase?: boolean
}

/** The spelling under which loose names are compared: tidied, and in Unicode's NFC. */
const fold = (path: string): string => tidyPath(path).normalize()

/** The same for two records only if no system could tell their paths apart. */
export function spellingOf({ path, verbatim }: CatalogRecord): string {
  return posix.normalize(verbatim && hasRawBytes(verbatim.path) ? verbatim.path : path)
}

/** Finds a source's files by the names that one catalog gives them. */
export class PathIndex {
  alignment = AS_WRITTEN
  /** The paths that fold to something else, by what they fold to. */
  readonly #folded = new SpillMap<string>()
  /** A zip whose names could not be read. */
  #undecided: string | undefined

  /** The paths by their spelling without case, or null where several have one. Made on first use. */
  #caseless: SpillMap<string | null> | undefined

  private constructor(
    private readonly resolver: PathResolver,
    private readonly inventory: Inventory
  ) {}

  static async of(session: Session, catalog: OpenCatalog): Promise<PathIndex> {
    const { inventory, files, resolver, members } = session
    const index = new PathIndex(resolver, inventory)
    await catalog.fitCodePage(pathsOf(inventory.items()))
    for (const path of pathsOf(inventory.items())) {
      if (isTurnDue()) await nextTurn()
      index.#alias(path, path)
      if (!hasRawBytes(path)) continue
      index.#alias(await catalog.decodeName(path), path)
      index.#alias(withoutRawBytes(path), path)
    }
    // Where two members could have one name, the likelier is first to take it.
    for (const file of members) index.#alias(otherNamesOf(file)[0]!, file.path)
    for (const file of members) for (const name of otherNamesOf(file)) index.#alias(name, file.path)
    await index.#aliasLegacyNames(members, catalog)
    index.alignment = await align(
      catalog.scan(),
      wrapperOf(pathsOf(files)),
      (record, alignment) => index.lookUp(record, alignment).item !== undefined
    )
    return index
  }

  lookUp<Row extends CatalogRow>(row: Row, alignment = this.alignment): Lookup<Row> {
    const { path, folder, verbatim, otherPath } = row as CatalogRecord
    if (path === '' && !verbatim) return { row }
    const literal = verbatim && this.lookUp(verbatim, alignment)
    const isDecoded = verbatim !== undefined && hasRawBytes(verbatim.path)
    if (literal?.item) {
      const shown = hasRawBytes(literal.row.path) ? { ...literal.row, path, verbatim } : literal.row
      return { ...literal, row: shown as Row }
    }

    const exact = folder ? this.#exactly(folder, path) : this.resolver.resolve(path)
    if (exact?.item) return { row, item: exact.item, links: exact.links, isLoose: isDecoded }
    const isPlain = !folder && alignment === AS_WRITTEN && this.#isCanonical(path)
    const loose = isPlain ? undefined : this.#aligned(path, folder, alignment)
    if (loose?.item) return { row, ...loose, isLoose: true }
    const other = otherPath && this.#aligned(otherPath, folder, alignment)
    if (other && other.item) return { row: { ...row, path: otherPath }, ...other, isLoose: true }
    const blocked = literal?.obstacle ? literal : (exact ?? loose)
    if (blocked) return { ...blocked, row }
    const inOtherCase = this.#aligned(path, folder, alignment, (name) => this.#inOtherCase(name))
    if (inOtherCase?.item) return { row, ...inOtherCase, isLoose: true, isOtherCase: true }
    return { row, ...this.#fromOutside(path) }
  }

  /** Why a record that has no file may yet be about one that is there. */
  doubtAbout({ path, folder = '' }: CatalogRecord): string | undefined {
    // Windows writes a question mark for a letter that its code page lacks.
    if (!this.#undecided || (isAscii(folder + path) && !path.includes('?'))) return undefined
    return `it may be in ${this.#undecided}, which has a name in a code page that we could not tell; unpack that zip, or name the catalog's with the "encoding" option (--encoding)`
  }

  async #aliasLegacyNames(members: readonly SourceFile[], catalog: OpenCatalog): Promise<void> {
    const { names, undecided } = await decodeMemberNames(members, async function* () {
      for await (const rows of catalog.scan())
        yield rows.map((row) => `${(row as CatalogRecord).folder ?? ''}/${row.path}`).join('\n')
    })
    this.#undecided = undecided[0]?.location
    for (const [{ path, container }, name] of names) {
      const guessed = path.split('/')
      const decoded = `${container!.path}/${tidyName(name)}`.split('/')
      // A folder that wraps the source is added to the catalog's paths under its guessed name.
      for (let kept = container!.path.split('/').length; kept < decoded.length; kept++) {
        const mixed = [...guessed.slice(0, kept), ...decoded.slice(kept)].join('/')
        for (const other of [mixed, ...otherNamesOf({ path: mixed, container })])
          this.#alias(other, path)
      }
    }
  }

  /** A quick test that spares most rows of a large catalog the looser searches. */
  #isCanonical(path: string): boolean {
    return fold(path) === path && path.trimEnd() === path && !this.#folded.has(path)
  }

  #alias(name: string, path: string): void {
    const folded = fold(name)
    if (folded !== path && !path.endsWith('/') && !this.#folded.has(folded))
      this.#folded.set(folded, path)
  }

  /** The file may or may not be in `folder`, and a file there is preferred however it is spelled. */
  #exactly(folder: string, path: string): Resolved | undefined {
    const inside = this.resolver.resolve(`${folder}/${path}`)
    if (inside?.item) return inside
    return this.#loosely(`${folder}/${path}`)?.item ? undefined : this.resolver.resolve(path)
  }

  #aligned(
    path: string,
    folder: string | undefined,
    alignment: Alignment,
    resolve = (name: string) => this.#loosely(name)
  ): Resolved | undefined {
    const paths = folder ? [`${folder}/${path}`, path] : [path]
    const { strip, add } = alignment
    if (alignment !== AS_WRITTEN) {
      const parts = tidyPath(path).split('/')
      const rest = parts.slice(strip.length)
      if (strip.every((part, index) => parts[index] === part)) {
        if (folder) paths.push([...add, folder, ...rest].join('/'))
        paths.push([...add, ...rest].join('/'))
      }
    }
    return firstFile(paths, resolve)
  }

  #fromOutside(name: string): Omit<Lookup, 'row'> | undefined {
    const below = belowRoot(name, this.resolver.roots)
    if (!below) return undefined
    const spelled = this.#loosely(below.path)
    const found = spelled ?? this.#inOtherCase(below.path)
    return found && { ...found, isLoose: true, isOtherCase: below.isOtherCase || !spelled }
  }

  #inOtherCase(path: string): Resolved | undefined {
    this.#caseless ??= this.#indexWithoutCase()
    const file = this.#caseless.get(withoutCase(tidyPath(path.trimEnd())))
    return file ? this.resolver.resolve(file) : undefined
  }

  #indexWithoutCase(): SpillMap<string | null> {
    const index = new SpillMap<string | null>()
    function add(name: string, path: string): void {
      const key = withoutCase(name)
      const earlier = index.get(key)
      index.set(key, earlier === undefined || earlier === path ? path : null)
    }
    for (const path of pathsOf(this.inventory.items())) add(path, path)
    for (const [name, path] of this.#folded) add(name, path)
    return index
  }

  #loosely(path: string): Resolved | undefined {
    const tidy = tidyPath(path)
    const folded = tidy.normalize()
    // Copying from a web page or a terminal leaves blanks at the end of a line.
    const trimmed = path.trimEnd()
    const spellings = folded === path ? [path] : [path, tidy, folded]
    const alias = this.#folded.get(folded)
    if (alias !== undefined) spellings.push(alias)
    const resolved = firstFile(spellings, (spelling) => this.resolver.resolve(spelling))
    return resolved?.item || trimmed === path ? resolved : (this.#loosely(trimmed) ?? resolved)
  }
}

/** The first file that one of `paths` resolves to, or else the first obstacle. */
function firstFile(paths: string[], resolve: PathResolver['resolve']): Resolved | undefined {
  let blocked: Resolved | undefined
  for (const path of paths) {
    const resolved = resolve(path)
    if (resolved?.item) return resolved
    blocked ??= resolved
  }
  return blocked
}
