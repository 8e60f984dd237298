// Following a path through symlinks as a disk does, whatever holds the files.

/** As many as Linux follows. */
const MOST_LINKS = 40

/** What a walk needs to know next: what lies at a path below the root. */
export interface Question {
  readonly path: string
  /** Whether nothing follows. It settles a name that is both a file and a folder. */
  readonly isLast: boolean
}

/** A file has no `linkname`. */
export type Answer<File> =
  'folder' | { readonly file: File; readonly linkname?: string } | undefined

/** Where a path has led, and the symlinks on the way. */
export type Destination<File> = { readonly links: readonly File[] } & (
  | { readonly kind: 'file' | 'not a folder'; readonly file: File }
  /** The path itself is `absent` or ends at a `folder` or `outside`. A `broken link` leads to no file. */
  | { readonly kind: 'absent' | 'folder' | 'outside' | 'broken link' }
)

/**
 * Asks what lies at each step, and returns where `path` leads. `roots` are the absolute paths of a
 * folder, the real one first. With none, an absolute path starts at the root and no way leads back in.
 */
export function* followLinks<File>(
  path: string,
  roots: readonly string[] = []
): Generator<Question, Destination<File>, Answer<File>> {
  const root = (roots[0] ?? '/\0').split('/').filter(Boolean)
  const links: File[] = []
  /** The parts still to go, last first. Those of a link's target lie on top of the path's own. */
  const ahead: string[] = []

  /** Puts the parts of a path ahead, and returns the folder that they start from. */
  function start(path: string, from: string[]): string[] {
    const prefix = (roots.length > 0 ? roots : ['']).find((root) => path.startsWith(`${root}/`))
    const parts = path.slice(prefix?.length).split('/')
    for (const part of parts.reverse()) if (part !== '' && part !== '.') ahead.push(part)
    return prefix !== undefined ? [...root] : path.startsWith('/') ? [] : from
  }
  const isInside = (at: readonly string[]): boolean =>
    root.every((part, index) => part === at[index])

  let at = start(path, [...root])
  let ownParts = ahead.length
  let endsInLink = false
  while (ahead.length > 0) {
    const part = ahead.pop()!
    const isOwn = ahead.length < ownParts
    if (isOwn) ownParts--
    if (part === '.') continue
    if (part === '..') at.pop()
    else at.push(part)
    if (!isInside(at) || at.length === root.length) continue

    const isLast = ahead.length === 0
    const found = yield { path: at.slice(root.length).join('/'), isLast }
    if (found === 'folder') continue
    if (!found) return { kind: isOwn ? 'absent' : 'broken link', links }
    const { file, linkname } = found
    if (linkname === undefined) return { kind: isLast ? 'file' : 'not a folder', file, links }
    if (links.push(file) > MOST_LINKS) return { kind: 'broken link', links }
    endsInLink ||= ownParts === 0
    // A target that ends in a slash must be a folder.
    if (/\/\.?$/.test(linkname)) ahead.push('.')
    at = start(linkname, at.slice(0, -1))
  }
  return { kind: endsInLink ? 'broken link' : isInside(at) ? 'folder' : 'outside', links }
}
