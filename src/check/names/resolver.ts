import { withoutRawBytes } from '../../local/raw-bytes.js'
import { otherNamesOf } from '../../source/archives.js'
import type { InventoryItem } from '../../source/inventory.js'
import { followLinks, type Answer, type Destination, type Question } from '../../util/links.js'
import { SpillMap } from '../../util/spill/map.js'

/** Where a path leads. */
export interface Resolved {
  /** The file, or else the symlink or unreadable folder that we cannot see beyond. */
  readonly item?: InventoryItem
  /** The symlinks on the way. */
  readonly links: readonly InventoryItem[]
  /** Without an item: what stands in the file's place. */
  readonly obstacle?: string
  /** Set when the file may well exist, beyond a symlinked folder that leaves the source. */
  readonly isOutside?: true
}

const NO_LINKS: readonly InventoryItem[] = []

/** A file's path as results give it. */
export function pathOf({ file }: InventoryItem): string {
  return withoutRawBytes(file.path)
}

export function* pathsOf(items: Iterable<InventoryItem>): Generator<string> {
  for (const { file } of items) yield file.path
}

/** Follows paths as the system would, but through a source's listing. It never touches the disk. */
export class PathResolver {
  /** The items' numbers, by path. */
  readonly #files = new SpillMap<number>()
  readonly #folders = new SpillMap<true>()
  /** The zips that cannot be listed, by each of their names as a folder. */
  readonly #unlisted = new Map<string, InventoryItem>()

  /** `roots` are the absolute paths of a folder, the real one first. */
  constructor(
    readonly roots: readonly string[],
    private readonly itemAt: (number: number) => InventoryItem
  ) {}

  add(item: InventoryItem): void {
    const { path } = item.file
    if (!path.endsWith('/')) this.#files.set(path, item.number)
    const zip = path.endsWith('/') ? item.file.container : undefined
    if (zip) for (const name of [path, ...otherNamesOf(item.file)]) this.#unlisted.set(name, item)
    for (
      let end = (zip?.path ?? path).lastIndexOf('/');
      end > 0;
      end = path.lastIndexOf('/', end - 1)
    ) {
      if (this.#folders.has(path.slice(0, end))) break
      this.#folders.set(path.slice(0, end), true)
    }
  }

  /** Nothing, if there is no such file. */
  resolve(path: string): Resolved | undefined {
    const item = this.#file(path)
    if (item && !item.file.isSymlink) return { item, links: NO_LINKS }
    const slash = path.indexOf('/')
    const top = slash < 0 ? path : path.slice(0, slash)
    const mayLead = this.#folders.has(top) || this.#files.has(top) || /^\.{0,2}$/.test(top)
    const followed = mayLead && path !== '' ? this.#follow(path) : undefined
    return followed?.item ? followed : (this.#inUnlistedZip(path) ?? followed)
  }

  #file(path: string): InventoryItem | undefined {
    const number = this.#files.get(path)
    return number === undefined ? undefined : this.itemAt(number)
  }

  /** The file may well be there, so it is unchecked rather than missing. */
  #inUnlistedZip(path: string): Resolved | undefined {
    if (this.#unlisted.size === 0) return undefined
    for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) {
      const item = this.#unlisted.get(path.slice(0, end + 1))
      if (item) return { item, links: NO_LINKS }
    }
    return undefined
  }

  #follow(path: string): Resolved | undefined {
    // A catalog's absolute path says nothing of a drive.
    if (this.roots.length === 0 && path.startsWith('/')) return undefined
    const walk = followLinks<InventoryItem>(path, this.roots)
    let step = walk.next()
    while (!step.done) step = walk.next(this.#answer(step.value))
    return resolvedAs(step.value)
  }

  #answer({ path, isLast }: Question): Answer<InventoryItem> {
    const isFolder = this.#folders.has(path)
    const item = isFolder && !isLast ? undefined : this.#file(path)
    if (item) return { file: item, linkname: item.file.linkname }
    return isFolder ? 'folder' : undefined
  }
}

function resolvedAs(destination: Destination<InventoryItem>): Resolved | undefined {
  const { links } = destination
  switch (destination.kind) {
    case 'file':
      return { item: destination.file, links }
    case 'not a folder': {
      const item = destination.file
      // A file in an unreadable folder is unchecked: `ignoreMissing` would drop a missing one.
      if (item.file.problem?.code === 'IO_ERROR') return { item, links }
      return { links, obstacle: `${pathOf(item)} is a file, where a folder should be` }
    }
    case 'broken link':
      return { item: links[0]!, links }
    case 'folder':
      return { links, obstacle: 'a folder has its name' }
    case 'outside': {
      if (links.length === 0) return undefined
      const obstacle = `it lies outside the source, beyond the symlink ${pathOf(links[0]!)}; check that folder by itself`
      return { links, obstacle, isOutside: true }
    }
    case 'absent':
      return undefined
  }
}
