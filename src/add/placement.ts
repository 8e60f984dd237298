// Which sources of an import are left in place, and whether a folder may stand for a part of the drive.
import { basename, posix } from 'node:path'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { keyOf } from '../cores/entries/keys.js'
import { batchesUnder } from '../cores/entries/listing.js'
import { areSigned } from '../cores/proof/proved-block.js'
import { LinksAbove } from '../local/links-above.js'
import { lookAtRoot } from '../local/pipeline/walk.js'
import { realListedPath } from '../local/platform/listed-path.js'
import { IN_PLACE_RECORD } from '../store/folder.js'
import { blocksIn, openRegular, readAt } from '../store/in-place/files.js'
import {
  absentFolderError,
  Folders,
  hasSizeIn,
  isAbsentOrEmpty,
  locationIn,
  type PlacedFolder
} from '../store/in-place/folders.js'
import { InPlace } from '../store/in-place/in-place.js'
import { closeAfter, noop } from '../util/async.js'
import { mapAll } from '../util/batches.js'
import { MiB } from '../util/bytes.js'
import { invalidArgument } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'

/** What becomes of a source's content: it stays in its files, or is stored, even where it was in place before. */
export type Placement = 'in place' | 'copy' | undefined

export interface PlacementOptions extends Pick<TaskOptions, 'signal'> {
  /** Leave the content in the folder's files. The store remembers that, so later imports of the folder need not say it. */
  readonly inPlace?: boolean
  /** Take content that was left in place into the store. Later imports of the folder then copy too. */
  readonly copy?: boolean
  /** Give the results and change nothing. New files are not read, so they come without hashes. */
  readonly dryRun?: boolean
}

/** So many files are proved before another folder may take the place of one. Of a larger one, the start is. */
const SAMPLE = { files: 64, bytes: 16 * MiB }

/** Refuses what could only be a mistake, before a store is made for it. */
export async function assertPlaceable(
  roots: readonly string[],
  { inPlace, copy }: PlacementOptions
): Promise<void> {
  if (!inPlace) return
  if (copy)
    throw invalidArgument('"inPlace" (--in-place) and "copy" (--copy) are opposites; give only one')
  if (roots.length !== 1 || (await lookAtRoot(roots[0]!)).kind !== 'folder')
    throw invalidArgument(
      '"inPlace" (--in-place) takes one folder; add each further one with its own "to" (--to)'
    )
  if (await isAbsentOrEmpty(roots[0]!))
    throw invalidArgument(
      'is empty, as a disk that is not mounted is; put the files there first',
      roots[0]
    )
}

/** Settles each source's placement, and notes a folder that is new or has moved, for the store to save. */
export async function placementsOf(
  drive: Drive,
  roots: readonly string[],
  prefix: string,
  options: PlacementOptions
): Promise<Map<string, Placement>> {
  const inPlace = InPlace.of(drive)
  if (options.inPlace && (!inPlace || drive !== drive.live))
    throw invalidArgument(
      '"inPlace" needs the path of a store, or the drive that openStore gave for it'
    )
  if (inPlace?.isUsed && inPlace.folders.all.length === 0 && !options.inPlace)
    throw invalidArgument(
      `keeps files in place, and has lost ${IN_PLACE_RECORD}, which says where; add each folder again ("inPlace", --in-place)`,
      drive.folder
    )
  const placements = new Map<string, Placement>()
  for (const root of inPlace && (inPlace.isUsed || options.inPlace) ? roots : [])
    placements.set(root, await placementOf(drive, inPlace!, root, prefix, options))
  return placements
}

async function placementOf(
  drive: Drive,
  inPlace: InPlace,
  root: string,
  prefix: string,
  options: PlacementOptions
): Promise<Placement> {
  const { folders } = inPlace
  const { kind } = await lookAtRoot(root)
  if (kind === 'problem') return undefined
  const key = kind === 'folder' ? prefix : keyOf(`${prefix}/${basename(root)}`)
  const known = folders.of(key)
  const expected = folders.locationOf(key)
  const isThere =
    expected !== undefined &&
    (await realListedPath(expected).catch(noop)) === (await realListedPath(root)) &&
    !(await folders.isBehindLink(kind === 'folder' ? posix.join(key, 'any') : key))
  const isWhole = kind === 'folder' && known?.to === prefix
  const copies = options.copy ?? (!options.inPlace && known?.copies)

  if (copies && (!known || known.copies || !(isThere || isWhole))) return 'copy'
  if (copies && !isWhole)
    throw invalidArgument(
      `"copy" (--copy) takes all of a folder that is kept in place; name ${known!.path}`,
      root
    )
  if (!isThere && !options.inPlace) {
    if (!isWhole) return undefined
    const reason = `is not the folder that ${prefix} is kept in place in (${known.path}); if that has moved here, say so ("inPlace", --in-place), and otherwise add this one elsewhere ("to", --to)`
    throw invalidArgument(reason, root)
  }
  const folder = isThere
    ? await folders.describe(known!.to, known!.location!)
    : await folders.describe(prefix, root)
  if (await isAbsentOrEmpty(folder.path)) throw absentFolderError(folder.path)
  if (!isThere || folder.identity !== known!.identity)
    await assertHoldsFiles(drive, folders, folder, options.signal)
  folders.set({ ...folder, copies: copies ? true : undefined })
  return copies ? 'copy' : 'in place'
}

/**
 * A folder may stand for files that are in place only if it has them. While their own folder is still there it must
 * have all that are looked at. Otherwise most will do, since some may have been edited since they were added.
 */
async function assertHoldsFiles(
  drive: Drive,
  folders: Folders,
  folder: PlacedFolder,
  signal?: AbortSignal
): Promise<void> {
  const isMeant = (file: DriveFile): boolean =>
    drive.isInPlace(file) && (folders.of(file.path)?.to.length ?? 0) <= folder.to.length
  const sample: DriveFile[] = []
  let [count, found] = [0, 0]
  let lacking: string | undefined
  for await (const batch of batchesUnder(drive, folder.to, { wait: false, signal })) {
    const files = batch.filter(isMeant)
    const links = new LinksAbove()
    const areFound = await mapAll(files, (file) => hasSizeIn(folder, file, links))
    for (const [at, isFound] of areFound.entries()) {
      count++
      if (!isFound) lacking ??= files[at]!.path
      // Each file that is found is as likely as any other to end up in the sample.
      else
        sample[found++ < SAMPLE.files ? found - 1 : Math.floor(Math.random() * found)] = files[at]!
      sample.length = Math.min(sample.length, SAMPLE.files)
    }
  }
  let proved = 0
  for (const file of sample) {
    if (await startsAs(drive, file, locationIn(folder, file.path)!)) proved++
    else lacking ??= file.path
  }
  if (lacking === undefined) return

  const old = folders.locationOf(folder.to)
  const hasOld = old !== undefined && old !== folder.path && !(await isAbsentOrEmpty(old))
  if (!hasOld && (found / count) * (proved / sample.length) > 0.5) return
  const reason = `does not hold the files that ${folder.to} has in place, such as ${lacking}; add it elsewhere ("to", --to), or first remove those files from the drive (rm)`
  throw invalidArgument(reason, folder.path)
}

async function startsAs(drive: Drive, { blob }: DriveFile, location: string): Promise<boolean> {
  const opened = await openRegular(location).catch(noop)
  if (!opened) return false
  const { handle, size } = opened
  const start = await closeAfter(handle, () =>
    readAt(handle, 0, Math.min(size, SAMPLE.bytes))
  ).catch(noop)
  return start !== undefined && areSigned(drive, blob!.blockOffset, blocksIn(start))
}
