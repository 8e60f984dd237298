// Paths as Windows writes them.
import { existsSync, readdirSync } from 'node:fs'
import { isAbsolute, join, parse, relative, sep } from 'node:path'
import { codeOf, fileError } from '../../util/errors.js'

export const IS_WINDOWS = process.platform === 'win32'

/** A local path with `/` between its parts, which every system reads. */
export function withSlashes(path: string): string {
  return IS_WINDOWS ? path.replaceAll('\\', '/') : path
}

/** A folder's path with a separator at its end, so that a name can be appended. */
export function withSeparator(folder: string): string {
  return folder.endsWith(sep) || (IS_WINDOWS && folder.endsWith('/')) ? folder : folder + sep
}

/** `path` from `root` on, with `/` between its parts, or undefined if it lies outside. */
export function pathBelow(root: string, path: string): string | undefined {
  const below = withSlashes(relative(root, path))
  return isAbsolute(below) || /^\.\.(\/|$)/.test(below) ? undefined : below
}

/** Expands `*` and `?` on Windows, whose shells leave that to the program. */
export function expandWildcards(paths: readonly string[]): string[] {
  return IS_WINDOWS ? paths.flatMap(matchesOrItself) : [...paths]
}

function matchesOrItself(pattern: string): string[] {
  // The root may have a `?` of its own, as in \\?\C:\.
  const { root } = parse(pattern)
  const parts = pattern.slice(root.length).split(/[\\/]/)
  if (!parts.some(hasWildcard)) return [pattern]
  let paths = [root]
  for (const part of parts) {
    paths = paths.flatMap((folder) =>
      (hasWildcard(part) ? namesLike(part, folder) : [part]).map((name) => join(folder, name))
    )
  }
  const matches = paths.filter((path) => existsSync(path))
  return matches.length > 0 ? matches : [pattern]
}

function hasWildcard(name: string): boolean {
  return /[*?]/.test(name)
}

function namesLike(pattern: string, folder: string): string[] {
  // As in cmd.exe, a final `.*` also matches a name that has no extension.
  const source = pattern
    .replace(/[$()+.[\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replaceAll('*', '.*')
    .replace(/\\\.\.\*$/, '(\\..*)?')
  const matcher = new RegExp(`^${source}$`, 'iu')
  try {
    return readdirSync(folder || '.')
      .filter((name) => matcher.test(name))
      .sort()
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return []
    throw fileError(error, folder)
  }
}
