import { realpath } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import { foldersAbove } from '../catalog/paths.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import { lookAtRoot, walk, type Found, type Root, type Skip } from '../local/pipeline/walk.js'
import { isClutter } from '../local/platform/clutter.js'
import { realListedPath } from '../local/platform/listed-path.js'
import { isTemporary } from '../local/temporary.js'
import { isDatabase, isStore, suggestsStore } from '../store/folder.js'
import { REPLACED_FOLDER, type PlacedFolder } from '../store/in-place/folders.js'
import { concurrently, drain } from '../util/async.js'
import { assertCount, HashesError, invalidArgument } from '../util/errors.js'
import { SpillMap } from '../util/spill/map.js'
import { excluding, type Excludes } from './excludes.js'
import { assertPlaceable, type Placement, type PlacementOptions } from './placement.js'
import type { Candidate } from './plan.js'

/** A store has a secret key, which a drive's history would keep and share for good. */
export function skipStores(own?: string, onNote?: (note: string) => void): Skip {
  const isOwn = async (path: string): Promise<boolean> =>
    own !== undefined && (await realListedPath(path)) === (await realListedPath(own))
  const named = new Set<string>()
  return {
    folder: async (location, names) =>
      names.some(suggestsStore) && ((await isDatabase(location)) || isStore(location)),
    async onFolder(location) {
      if (!named.has(location) && !(await isOwn(location)))
        onNote?.(
          `${location}: is a store, whose secret key must not be in a drive, and was left out`
        )
      named.add(location)
    }
  }
}

/** Refuses the sources whose import could only be a mistake. */
export async function assertImportable(
  roots: readonly string[],
  options: DiskOptions &
    PlacementOptions & {
      readonly delete?: boolean
      readonly maxDelete?: number
      readonly exclude?: readonly string[]
      readonly to?: string
    }
): Promise<void> {
  const disk = Disk.for(options)
  await drain(concurrently(roots, assertNoStore, { limit: 16 }))
  await assertPlaceable(roots, options)
  assertCount(options.maxDelete, 'maxDelete')
  if (!options.delete && options.maxDelete !== undefined)
    throw invalidArgument('"maxDelete" (--max-delete) bounds "delete" (--delete); give that too')
  if (!options.delete) return
  const excludes = await excluding(roots, options.exclude)
  let folders = 0
  for (const root of roots) {
    const top = await lookAtRoot(root)
    const isFolder = top.kind === 'folder'
    if (isFolder) folders++
    if (await hasFiles(top, disk, (path) => isFolder && excludes.has(path, root))) continue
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

async function assertNoStore(root: string): Promise<void> {
  const real = await realpath(root).catch(() => root)
  const isWhole = await isStore(real)
  if (!isWhole && !(await isDatabase(real)) && !(await isDatabase(dirname(real)))) return
  throw invalidArgument(
    `is ${isWhole ? 'a' : 'a part of a'} store, whose database files are of no use in a drive; extract it and add that folder, or copy the store whole`,
    root
  )
}

async function hasFiles(
  root: Root,
  disk: Disk,
  excludes: (path: string) => boolean
): Promise<boolean> {
  const path = (path: string): boolean => isClutter(basename(path)) || excludes(path)
  for await (const batch of walk(root, { disk, skip: { ...skipStores(), path } }))
    if (batch.some(({ kind }) => kind !== 'problem')) return true
  return false
}

interface Selection {
  readonly prefix: string
  readonly stores: Skip
  readonly excludes: Excludes
  readonly disk: Disk
  /** By source. */
  readonly placements: ReadonlyMap<string, Placement>
  readonly foreign: (key: string) => PlacedFolder | undefined
}

export async function* candidates(
  paths: readonly string[],
  { prefix, stores, excludes, disk, placements, foreign }: Selection
): AsyncGenerator<Candidate> {
  // One folder's names cannot collide, so only several roots need remembering.
  const claimed = paths.length > 1 ? new SpillMap<string>() : null
  for await (const root of concurrently(paths, lookAtRoot)) {
    const placement = placements.get(root.location)
    const isOurs = (path: string): boolean =>
      placement !== undefined && (isTemporary(path) || path.endsWith(`${REPLACED_FOLDER}/`))
    const skip = {
      ...stores,
      path: (path: string) => isOurs(path) || excludes.has(path, root.location)
    }
    for await (const batch of walk(root, { disk, skip })) {
      for (const found of batch) {
        const key = `${prefix === '/' ? '' : prefix}/${found.path}`
        if (found.kind === 'problem') yield { key, found }
        else if (key.includes('\\')) yield refused(key, found, BACKSLASH)
        else if (foreign(key)) yield refused(key, found, describeForeign(foreign(key)!))
        else if (claimed?.get(key) !== found.location)
          yield { ...claim(claimed, key, found), placement }
      }
    }
  }
}

const BACKSLASH =
  'Hyperdrive reads "\\" as "/", so this name would collide with a folder; rename it'

function describeForeign({ to, path }: PlacedFolder): string {
  return `${to} in the drive stands for another folder (${path}); leave this out with "exclude" (--exclude)`
}

/** Takes a key, and marks the folders above it by their trailing slash. */
function claim(claimed: SpillMap<string> | null, key: string, found: Found): Candidate {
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
  for (const folder of folders)
    if (!claimed.has(`${folder}/`)) claimed.set(`${folder}/`, found.location)
  return { key, found }
}

function refused(key: string, { path, location }: Found, reason: string): Candidate {
  const error = new HashesError('INVALID_NAME', reason, { path: location })
  return { key, found: { kind: 'problem', path, location, error } }
}
