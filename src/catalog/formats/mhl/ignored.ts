import ignore, { type Ignore } from 'ignore'
import type { Generation } from './generation.js'

/** The files that an ASC MHL history leaves out. Its patterns are those of `.gitignore`. */
export class Ignored {
  /** By the folder of each history: the rules of its latest generation. */
  readonly #rules = new Map<string, Ignore>()
  /** Files that a generation lists although its patterns match them. */
  readonly #listed = new Set<string>()

  /** Takes generations oldest first. Each repeats the patterns that still hold. */
  add({ patterns, entries }: Generation, root: string): void {
    const rules = ignore({ ignorecase: false, allowRelativePaths: true })
    this.#rules.set(root && `${root}/`, rules.add(patterns))
    for (const { record } of entries) if (this.has(record.path)) this.#listed.add(record.path)
  }

  /** `path` is from the top folder. */
  has(path: string): boolean {
    const matches = ([root, rules]: [string, Ignore]): boolean =>
      path.startsWith(root) && path !== root && rules.ignores(path.slice(root.length))
    return !this.#listed.has(path) && [...this.#rules].some(matches)
  }
}
