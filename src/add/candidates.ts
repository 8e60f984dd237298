import { realpath, stat } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'
import { foldersAbove } from '../catalog/paths.js'
import { isClutter } from '../local/platform/clutter.js'
import { realListedPath } from '../local/platform/listed-path.js'
import { walk, type Found, type Skip } from '../local/walk.js'
import { isDatabase, isStore } from '../store/folder.js'
import { HashesError, invalidArgument } from '../util/errors.js'
import { excluding, type Excludes } from './excludes.js'
import type { Candidate } from './plan.js'

/** Says of a folder whether to leave it out. */
export type IsStore = (location: string) => boolean

/** A store has a secret key, which a drive's history would keep and share for good. */
export function storeFinder(own?: string, onNote?: (note: string) => void): IsStore {
  const isOwn = (path: string): boolean =>
    own !== undefined && realListedPath(path) === realListedPath(own)
  const named = new Set<string>()
  return (location) => {
    if (!isDatabase(location) && !isStore(location)) return false
    if (!named.has(location) && !isOwn(location)) {
      onNote?.(`${location}: is a store, whose secret key must not be in a drive, and was left out`)
    }
    named.add(location)
    return true
  }
}

function skipping(root: string, isLeftOut: IsStore, excludes: (path: string) => boolean): Skip {
  return (stats, path) => {
    if (!stats.isDirectory()) return excludes(path)
    return path !== '' && (excludes(`${path}/`) || isLeftOut(join(root, path)))
  }
}

/** Refuses the sources whose import could only be a mistake. */
export async function assertImportable(
  roots: readonly string[],
  options: { readonly delete?: boolean; readonly exclude?: readonly string[]; readonly to?: string }
): Promise<void> {
  for (const root of roots) {
    const real = await realpath(root).catch(() => root)
    if (!isStore(real) && !isDatabase(real) && !isDatabase(dirname(real))) continue
    throw invalidArgument(
      `is ${isStore(real) ? 'a' : 'a part of a'} store, whose database files are of no use in a drive; extract it and add that folder, or copy the store whole`,
      root
    )
  }
  if (!options.delete) return
  const excludes = await excluding(roots, options.exclude)
  let folders = 0
  for (const root of roots) {
    const isFolder = (await stat(root).catch(() => null))?.isDirectory() ?? false
    if (isFolder) folders++
    if (await hasFiles(root, (path) => isFolder && excludes.has(path, root))) continue
    throw invalidArgument(
      `has no files to import, as a disk that is not mounted has none, so nothing is deleted; to remove all, use rm on ${options.to ?? '/'}`,
      root
    )
  }
  if (folders === 0)
    throw invalidArgument(
      '"delete" (--delete) needs a folder to compare the drive with; to remove one file, use rm'
    )
}

async function hasFiles(root: string, excludes: (path: string) => boolean): Promise<boolean> {
  const isLeftOut = (path: string): boolean => isClutter(basename(path)) || excludes(path)
  for await (const batch of walk(root, skipping(root, storeFinder(), isLeftOut)))
    if (batch.some(({ kind }) => kind !== 'problem')) return true
  return false
}

export async function* candidates(
  paths: readonly string[],
  prefix: string,
  isLeftOut: IsStore,
  excludes: Excludes
): AsyncGenerator<Candidate> {
  // One folder's names cannot collide, so only several roots need remembering.
  const claimed = paths.length > 1 ? new Map<string, string>() : null
  for (const root of paths) {
    const skip = skipping(root, isLeftOut, (path) => excludes.has(path, root))
    for await (const batch of walk(root, skip)) {
      for (const found of batch) {
        const key = `${prefix === '/' ? '' : prefix}/${found.path}`
        if (found.kind === 'problem') yield { key, found }
        else if (key.includes('\\')) yield refused(key, found, BACKSLASH)
        else if (claimed?.get(key) !== found.location) yield claim(claimed, key, found)
      }
    }
  }
}

const BACKSLASH =
  'Hyperdrive reads "\\" as "/", so this name would collide with a folder; rename it'

/** Takes a key, and marks the folders above it by their trailing slash. */
function claim(claimed: Map<string, string> | null, key: string, found: Found): Candidate {
  if (!claimed) return { key, found }
  const folders = foldersAbove(key)
  const rival = [key, `${key}/`, ...folders].map((name) => claimed.get(name)).find(Boolean)
  if (rival)
    return refused(
      key,
      found,
      `collides with ${rival} at ${key}; add it elsewhere with the "to" option (--to)`
    )
  claimed.set(key, found.location)
  for (const folder of folders) claimed.set(`${folder}/`, found.location)
  return { key, found }
}

function refused(key: string, { path, location }: Found, reason: string): Candidate {
  const error = new HashesError('INVALID_NAME', reason, { path: location })
  return { key, found: { kind: 'problem', path, location, error } }
}
