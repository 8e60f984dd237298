const ROOT = /^(?:file:\/*|\/\/[?.]\/)?(?:[a-z]:(?=\/))?/i
const UNTIDY = /\\|^\/|^[a-z]:|^file:|\/\/|(?:^|\/)\.(?:\/|$)/i

/** A path with `/` between its parts, and no root, drive letter or `./`. */
export function tidyPath(path: string): string {
  if (!UNTIDY.test(path)) return path
  const parts = path.replaceAll('\\', '/').replace(ROOT, '').split('/')
  return parts.filter((part) => part !== '' && part !== '.').join('/')
}
