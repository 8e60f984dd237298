import { isAtOrBelow, keyOf, rootsOf } from '../cores/entries/keys.js'
import { invalidArgument } from '../util/errors.js'

/**
 * What a `path` option chooses, and what those files are then called. One folder stands for its contents. Of
 * several paths, each keeps its whole name.
 */
export class PathChoice {
  /** As they were given, each once. */
  readonly keys: readonly string[]
  /** Without those that lie below another. */
  readonly roots: readonly string[]
  /** The folder that names are relative to. */
  readonly top: string

  constructor(paths: string | readonly string[] = '/') {
    // An unset variable must not hand over everything.
    if ([paths].flat().includes(''))
      throw invalidArgument('the path is empty; name a file or a folder, or / for all of them')
    this.roots = rootsOf(paths)
    this.keys = [...new Set([paths].flat().map(keyOf))]
    this.top = this.keys.length > 1 ? '/' : this.keys[0]!
  }

  has(key: string): boolean {
    return this.roots.some((root) => isAtOrBelow(key, root))
  }

  /** Whether a folder has to be looked into. */
  leadsThrough(folder: string): boolean {
    return this.has(folder) || this.roots.some((root) => isAtOrBelow(root, folder))
  }

  /** It has no slash in front. */
  nameOf(key: string): string {
    if (this.top === '/') return key.replace(/^\//, '')
    return key.slice(key === this.top ? key.lastIndexOf('/') + 1 : this.top.length + 1)
  }

  /** The reverse, for a name in a folder. */
  keyFor(name: string): string {
    return `${this.top === '/' ? '' : this.top}/${name}`
  }
}
