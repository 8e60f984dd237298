// What an import leaves out: patterns as in .gitignore, and paths as people type them.
import type { Ignore } from 'ignore'
import { stat } from 'node:fs/promises'
import { homedir } from 'node:os'
import { basename, dirname, isAbsolute, join, resolve } from 'node:path'
import { listedPath, realListedPath } from '../local/platform/listed-path.js'
import { exists } from '../local/platform/operations.js'
import { pathBelow, withSlashes } from '../local/platform/paths.js'
import { noop } from '../util/async.js'

export interface Excludes {
  /** Takes a path below `root`, or below any source. A folder's ends in `/`. */
  has(path: string, root?: string): boolean
  /** The patterns that have matched nothing so far. */
  readonly unmatched: ReadonlySet<string>
}

export async function excluding(
  roots: readonly string[],
  given: readonly string[] = []
): Promise<Excludes> {
  const patterns = [given].flat().flatMap((text) => text.split(/\r?\n/).filter(Boolean))
  const unmatched = new Set(patterns)
  if (patterns.length === 0) return { has: () => false, unmatched }
  const { default: ignore } = await import('ignore')
  const compile = (rules: readonly string[]): Ignore =>
    ignore({ ignorecase: false, allowRelativePaths: true }).add(rules)

  async function testFor(root: string): Promise<(path: string) => boolean> {
    const meanings = await Promise.all(
      patterns.map((pattern) => meaningsOf(pattern.replace(/^!/, ''), root))
    )
    const each = meanings.map(compile)
    const all = compile(
      meanings.flatMap((rules, at) =>
        rules.map((rule) => (patterns[at]![0] === '!' ? `!${rule}` : rule))
      )
    )
    return (path) => {
      const { ignored, unignored } = all.test(path)
      for (const [at, pattern] of ignored || unignored ? patterns.entries() : [])
        if (unmatched.has(pattern) && each[at]!.ignores(path)) unmatched.delete(pattern)
      return ignored
    }
  }
  const tests = new Map<string, (path: string) => boolean>()
  for (const root of roots) tests.set(root, await testFor(root))
  const has: Excludes['has'] = (path, root) =>
    path !== '' && (root === undefined ? roots : [root]).some((root) => tests.get(root)!(path))
  return { has, unmatched }
}

/** The rules that a pattern stands for in one source. */
async function meaningsOf(pattern: string, root: string): Promise<string[]> {
  // There are no comments on a command line, and `./` is the top of the source.
  const written = pattern.replace(/^#/, '\\#').replace(/^(\.\/+)+/, '/')
  const slashed = withSlashes(pattern)
  const ending = slashed.endsWith('/') ? '/' : ''
  // Brackets are as often part of a name as they are a pattern.
  const asTyped = [written, ...(written.includes('[') ? [literal(written)] : [])]
  const found = isAbsolute(pattern) || /\/./.test(slashed) ? await pathIn(root, slashed) : undefined
  if (found === undefined) return asTyped
  if (found === '') return [(await stat(root).catch(noop))?.isDirectory() ? '/**' : '*']
  // The name of a file that is there is no pattern, whatever brackets and stars it has.
  return [...asTyped, `/${(await exists(join(root, found))) ? literal(found) : found}${ending}`]
}

/** The path below `root` that is meant: from the source, the working folder or the source's parent. */
async function pathIn(root: string, typed: string): Promise<string | undefined> {
  const existing = async (path: string): Promise<string | undefined> =>
    ((await exists(path)) && (await below(root, path))) || undefined
  const fromRoot = /^\.\.?\//.test(typed) ? undefined : await existing(join(root, typed))
  if (fromRoot) return fromRoot

  // A shell leaves the tilde in `--exclude=~/private`.
  const path = typed.startsWith('~/') ? join(homedir(), typed.slice(2)) : resolve(typed)
  const isBare = !isAbsolute(typed) && !/^(\.\.?|~)\//.test(typed)
  if (!isBare) return below(root, path)
  // Inside a source, any relative pattern would lie in it, and would leave out more than it says.
  const mayBeTyped = (await exists(path)) || !pathBelow(await real(root), await real('.'))
  const fromHere = mayBeTyped ? await below(root, path) : undefined
  return fromHere ?? existing(resolve(root, '..', typed))
}

async function below(root: string, path: string): Promise<string | undefined> {
  return (
    pathBelow(await listedPath(resolve(root)), await listedPath(path)) ??
    pathBelow(await real(root), join(await real(dirname(path)), basename(path)))
  )
}

function literal(path: string): string {
  return path.replace(/\\(?!#)|[*?[\] ]/g, '\\$&')
}

function real(path: string): Promise<string> {
  return realListedPath(path).catch(() => resolve(path))
}
