// Names that reach into the checked folder from outside it, in any way that Windows takes.
import { withoutCase } from '../../local/platform/names.js'

const FROM_OUTSIDE = /^([\\/]|[a-z]:[\\/]|\.\.[\\/])/i
const DRIVE = /^[a-z]:$/i

export interface BelowRoot {
  readonly path: string
  /** Set when the name spells the root in another case. */
  readonly isOtherCase: boolean
}

/** What is left of an absolute name, or one that starts with `..`, below one of `roots`. */
export function belowRoot(name: string, roots: readonly string[]): BelowRoot | undefined {
  if (!FROM_OUTSIDE.test(name)) return undefined
  for (const root of roots.map(partsOf)) {
    const parts = fromTop(partsOf(name), root)
    const [above, below] = [parts.slice(0, root.length).join('/'), parts.slice(root.length)]
    if (below.length === 0 || below.includes('..')) continue
    if (withoutCase(above) === withoutCase(root.join('/')))
      return { path: below.join('/'), isOtherCase: above !== root.join('/') }
  }
  return undefined
}

function partsOf(path: string): string[] {
  const parts = path.replace(/^[\\/]{2}[?.][\\/]/, '').split(/[\\/]/)
  if (DRIVE.test(parts[0]!)) parts[0] = parts[0]!.toUpperCase()
  return parts.filter((part) => part !== '' && part !== '.')
}

/** A name without a drive letter is on the root's drive. */
function fromTop(parts: string[], root: readonly string[]): string[] {
  const up = parts.findIndex((part) => part !== '..')
  if (up > 0) return [...root.slice(0, -up), ...parts.slice(up)]
  return DRIVE.test(root[0] ?? '') && !DRIVE.test(parts[0] ?? '') ? [root[0]!, ...parts] : parts
}
