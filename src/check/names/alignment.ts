// A folder that wraps every path of a catalog, or every file of a source.
import { tidyPath } from '../../catalog/paths.js'
import { isRecord, type CatalogRecord, type CatalogRow } from '../../catalog/rows.js'
import { isFinderExtra } from '../../source/archives.js'

/** How a whole catalog lines up with a source. */
export interface Alignment {
  /** The folders at the start of every catalog path that the source does not have. */
  readonly strip: readonly string[]
  /** The folders that wrap everything in the source. */
  readonly add: readonly string[]
}

export const AS_WRITTEN: Alignment = { strip: [], add: [] }

const DEEPEST = 32

export const isAbsolute = (path: string): boolean => /^([\\/]|[a-z]:[\\/]|file:)/i.test(path)

/** The folders that all of `paths` start with, but for what the Finder adds. */
export function wrapperOf(paths: Iterable<string>): string[] {
  let shared: string[] | undefined
  for (const path of paths) {
    if (isFinderExtra(path)) continue
    shared = sharedFolders(shared, path)
    if (shared.length === 0) break
  }
  return shared ?? []
}

/**
 * Looks for a wrapping folder on either side. It must fit the whole catalog: decided row by
 * row, a lost `docs/README` would be taken for the `README` beside it.
 */
export async function align(
  batches: AsyncIterable<CatalogRow[]>,
  wrapper: readonly string[],
  finds: (record: CatalogRecord, alignment: Alignment) => boolean
): Promise<Alignment> {
  const votes = new Map<string, number>()
  let shared: string[] | undefined
  let absolute = true
  for await (const rows of batches) {
    for (const row of rows) {
      if (!isRecord(row) || row.path === '') continue
      if (finds(row, AS_WRITTEN)) return AS_WRITTEN
      shared = sharedFolders(shared, tidyPath(row.path))
      absolute &&= isAbsolute(row.path)
      if (shared.length + wrapper.length === 0) return AS_WRITTEN
      for (const [key, alignment] of choices(shared, wrapper, absolute)) {
        if (finds(row, alignment)) votes.set(key, (votes.get(key) ?? 0) + 1)
      }
    }
  }
  const ranked = [...choices(shared ?? [], wrapper, absolute)].filter(([key]) => votes.has(key))
  return ranked.sort(([a], [b]) => votes.get(b)! - votes.get(a)!)[0]?.[1] ?? AS_WRITTEN
}

export function describeAlignment({ strip, add }: Alignment): string {
  const steps = [
    strip.length > 0 && `without the leading ${strip.join('/')}/`,
    add.length > 0 && `inside ${add.join('/')}/`
  ]
  return `its paths were matched ${steps.filter(Boolean).join(' and ')}`
}

/** Only absolute paths may both lose and gain folders. For relative ones that would be a move. */
function* choices(
  shared: readonly string[],
  wrapper: readonly string[],
  absolute: boolean
): Generator<[string, Alignment]> {
  for (let strip = 0; strip <= Math.min(shared.length, DEEPEST); strip++) {
    for (let add = strip ? 0 : 1; add <= (strip && !absolute ? 0 : wrapper.length); add++) {
      yield [`${strip},${add}`, { strip: shared.slice(0, strip), add: wrapper.slice(0, add) }]
    }
  }
}

/** The leading folders that a file's path has in common with those so far. */
function sharedFolders(soFar: string[] | undefined, path: string): string[] {
  const folders = path.split('/').slice(0, -1)
  const differs = soFar?.findIndex((part, index) => part !== folders[index]) ?? -1
  return differs < 0 ? (soFar ?? folders) : soFar!.slice(0, differs)
}
