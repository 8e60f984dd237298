import { posix } from 'node:path'
import { isRecord, type CatalogRecord, type CatalogRow } from '../catalog/rows.js'
import { tidyPath } from '../catalog/tidy-path.js'
import type { InventoryItem } from '../source/inventory.js'
import type { SourceFile } from '../source/source.js'

const isAbsolute = (path: string): boolean => /^([\\/]|[a-z]:[\\/]|file:)/i.test(path)

/** How a whole catalog lines up with a source. */
export interface Alignment {
  /** The folders at the start of every catalog path that the source does not have. */
  readonly strip: readonly string[]
  /** The folders that wrap everything in the source. */
  readonly add: readonly string[]
}

const AS_WRITTEN: Alignment = { strip: [], add: [] }

type Named = Pick<CatalogRecord, 'path' | 'folder'>

/** Finds a source's files by the names that catalogs give them. It never touches the disk. */
export class PathIndex {
  readonly #exact = new Map<string, InventoryItem>()
  readonly #folded = new Map<string, InventoryItem>()
  readonly #unlistable = new Map<string, InventoryItem>()
  readonly #wrapper: readonly string[]

  constructor(items: readonly InventoryItem[]) {
    let wrapper: string[] | undefined
    for (const item of items) {
      const { path } = item.file
      const folded = tidyPath(path).normalize()
      this.#exact.set(path, item)
      if (item.failure?.code === 'IO_ERROR') this.#unlistable.set(`${folded}/`, item)
      if (folded !== path && !this.#folded.has(folded)) this.#folded.set(folded, item)
      if (!item.claimed && wrapper?.length !== 0) wrapper = sharedFolders(wrapper, path.split('/'))
    }
    this.#wrapper = wrapper ?? []
  }

  find({ path, folder }: Named, { strip, add }: Alignment): InventoryItem | undefined {
    const asWritten = (folder && this.#at(`${folder}/${path}`)) || this.#at(path)
    if (asWritten || strip.length + add.length === 0) return asWritten
    const parts = tidyPath(path).split('/')
    if (strip.some((part, index) => parts[index] !== part)) return undefined
    const rest = parts.slice(strip.length)
    return (
      (folder && this.#at([...add, folder, ...rest].join('/'))) ||
      this.#at([...add, ...rest].join('/'))
    )
  }

  /** The file of this source that a symlink stands for. Any other item stands for itself. */
  follow(item: InventoryItem): InventoryItem {
    let target: InventoryItem | undefined = item
    for (let hops = 0; hops < 16 && target?.file.linkname !== undefined; hops++) {
      const { path, linkname }: SourceFile = target.file
      // A `..` after another part could pass through a link to a folder, and end up elsewhere.
      const plain: boolean = !/^\/|(^|\/)(?!\.\.\/)[^/]+\/+\.\./.test(linkname)
      target = plain ? this.#exact.get(posix.join(posix.dirname(path), linkname)) : undefined
    }
    return target ?? item
  }

  /**
   * Looks for a wrapping folder on either side. It must hold for the whole catalog: judged row by
   * row, a lost `docs/README` would be taken for the `README` beside it.
   */
  async align(batches: AsyncIterable<CatalogRow[]>): Promise<Alignment> {
    const votes = new Map<string, number>()
    let shared: string[] | undefined
    let absolute = true
    for await (const rows of batches) {
      for (const row of rows) {
        if (!isRecord(row) || row.path === '') continue
        if (this.find(row, AS_WRITTEN)) return AS_WRITTEN
        shared = sharedFolders(shared, tidyPath(row.path).split('/'))
        absolute &&= isAbsolute(row.path)
        if (shared.length + this.#wrapper.length === 0) return AS_WRITTEN
        for (const [key, alignment] of this.#choices(shared, absolute)) {
          if (this.find(row, alignment)) votes.set(key, (votes.get(key) ?? 0) + 1)
        }
      }
    }
    const ranked = [...this.#choices(shared ?? [], absolute)].filter(([key]) => votes.has(key))
    return ranked.sort(([a], [b]) => votes.get(b)! - votes.get(a)!)[0]?.[1] ?? AS_WRITTEN
  }

  /** Two different relative folders are a move. An absolute one only says where the files once lay. */
  *#choices(shared: readonly string[], absolute: boolean): Generator<[string, Alignment]> {
    for (let strip = 0; strip <= Math.min(shared.length, 32); strip++) {
      for (let add = strip ? 0 : 1; add <= (strip && !absolute ? 0 : this.#wrapper.length); add++) {
        yield [
          `${strip},${add}`,
          { strip: shared.slice(0, strip), add: this.#wrapper.slice(0, add) }
        ]
      }
    }
  }

  /** A file in a folder that cannot be listed is unchecked. Calling it missing could excuse it. */
  #unlistableAbove(path: string): InventoryItem | undefined {
    for (const [folder, item] of this.#unlistable) if (path.startsWith(folder)) return item
    return undefined
  }

  #at(path: string): InventoryItem | undefined {
    const exact = this.#exact.get(path.startsWith('./') ? path.slice(2) : path)
    if (exact) return exact
    const tidy = tidyPath(path)
    const folded = tidy.normalize()
    return (
      (tidy === path ? undefined : this.#exact.get(tidy)) ??
      (folded === tidy ? undefined : this.#exact.get(folded)) ??
      this.#folded.get(folded) ??
      this.#unlistableAbove(folded) ??
      // Copying from a web page or a terminal leaves blanks at the end of a line.
      (path.trimEnd() === path ? undefined : this.#at(path.trimEnd()))
    )
  }
}

/** The leading folders that `parts`, a file's path, has in common with those so far. */
function sharedFolders(soFar: string[] | undefined, parts: readonly string[]): string[] {
  const folders = parts.slice(0, -1)
  const differs = soFar?.findIndex((part, index) => part !== folders[index]) ?? -1
  return differs < 0 ? (soFar ?? folders) : soFar!.slice(0, differs)
}
