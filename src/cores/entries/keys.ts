// Paths in a drive.
import resolvePath from 'unix-path-resolve'
import { HashesError, invalidArgument } from '../../util/errors.js'

/** The key that Hyperdrive gives a path. The root is `/`. */
export function keyOf(path: string): string {
  try {
    return resolvePath('/', path)
  } catch {
    throw new HashesError('INVALID_NAME', 'is not a path inside the drive', { path })
  }
}

/** Whether Hyperdrive would write this very key. A peer's drive may have any. */
export function isPlainKey(path: string): boolean {
  return (
    path !== '/' && !path.includes('\0') && !/(^|\/)\.\.(\/|$)/.test(path) && keyOf(path) === path
  )
}

export function isAtOrBelow(key: string, root: string): boolean {
  return root === '/' || key === root || key.startsWith(`${root}/`)
}

export function fileKeyOf(path: string): string {
  const key = keyOf(path)
  if (key !== '/') return key
  throw new HashesError('INVALID_NAME', "is the drive's root, where a file is needed", { path })
}

/** The keys of one path or several, in order, without those that lie below another. */
export function rootsOf(paths: string | readonly string[] = '/'): string[] {
  const keys = [...new Set([paths].flat().map(keyOf))].sort()
  if (keys.length === 0)
    throw invalidArgument('"path" is an empty list; name a path, or leave it out')
  return keys.filter((key) => !keys.some((root) => root !== key && isAtOrBelow(key, root)))
}
