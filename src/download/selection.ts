import { isTooDeep } from '../local/target-folder.js'
import { invalidArgument } from '../util/errors.js'
import type { AddressOptions } from './options.js'
import type { Wanted } from './wanted.js'

/** The files that the patterns leave. */
export async function selected(
  files: readonly Wanted[],
  { include = [], exclude = [], onNote }: AddressOptions
): Promise<readonly Wanted[]> {
  if (include.length + exclude.length === 0) return files
  const { default: ignore } = await import('ignore')
  function matcher(patterns: readonly string[]): (file: Wanted) => boolean {
    const rules = ignore({ ignorecase: false, allowRelativePaths: true })
    rules.add(patterns.map((pattern) => pattern.replace(/^#/, '\\#').replace(/^\.\//, '/')))
    // A name that is typed out is no pattern, whatever brackets it has.
    return ({ path }) => path !== '' && (patterns.includes(path) || rules.ignores(shallow(path)))
  }

  for (const pattern of [...include, ...exclude])
    if (!files.some(matcher([pattern.replace(/^!/, '')])))
      onNote?.(`the pattern ${pattern} matched nothing`)
  const [isIncluded, isExcluded] = [matcher(include), matcher(exclude)]
  // A damaged row may be that of any file.
  const left = files.filter(
    (file) => file.path === '' || ((include.length === 0 || isIncluded(file)) && !isExcluded(file))
  )
  if (left.length > 0) return left
  throw invalidArgument(
    'the patterns leave no file; see the names with the "dryRun" option (--dry-run) alone'
  )
}

/** The matcher recurses over folders, so a name that no disk takes is judged by its two ends. */
function shallow(path: string): string {
  return isTooDeep(path) ? path.slice(0, 200) + path.slice(-200) : path
}
