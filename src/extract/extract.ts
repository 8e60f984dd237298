import { markClashes } from '../add/name-clashes.js'
import { Drive } from '../cores/drive.js'
import { hasHashes, isSymlink, type DriveFile } from '../cores/entries/file.js'
import { keyOf, rootsOf } from '../cores/entries/keys.js'
import { batchesUnder, emptyPaths } from '../cores/entries/listing.js'
import { notFoundError } from '../cores/errors.js'
import { boundedWait, PeerWait } from '../cores/peers/waiting.js'
import type { WaitOptions } from '../cores/types.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import { TargetFolder, type Place } from '../local/target-folder.js'
import { Sources } from '../source/open.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import { InPlace } from '../store/in-place/in-place.js'
import { mapAll, mapSome, oneByOne } from '../util/batches.js'
import { fileFailure, HashesError, invalidArgument, marksOf } from '../util/errors.js'
import { mapBatches } from '../util/many-files.js'
import type { FileTask, TaskOptions } from '../util/progress.js'
import { openReuse, type ReuseOptions } from './reuse.js'
import { Saver, type FindMatches, type Saved } from './saver.js'

/** Options of `extract`. */
export interface ExtractAllOptions extends WaitOptions, ReuseOptions, DiskOptions, TaskOptions {
  /** The file or folder of the drive to extract. The default is all of it. Of several, each keeps its whole path. */
  readonly path?: string | readonly string[]
  /** Replace files that differ, keeping their permissions, and restore executable bits. */
  readonly force?: boolean
  /** Change a name that the disk cannot hold, or cannot tell from another, instead of failing. */
  readonly rename?: boolean
}

/** What `extract` did with one file. */
export interface ExtractResult {
  /** In the drive. */
  readonly path: string
  /** A file that has `failed` was not written. */
  readonly status: Saved | 'failed'
  /** With `rename`: the local path of a file that got another name. */
  readonly savedAs?: string
  /** In bytes. */
  readonly size?: number
  /** False for a file that had no hash to check it by. */
  readonly verified?: boolean
  /** On `failed`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
  /** Set when the store's own copy has rotted, which `repair` can mend. */
  readonly damaged?: true
  /** Set when its content was dropped on purpose, by `prune`. */
  readonly pruned?: true
  /** Set when a file that is kept in place has been edited. */
  readonly changed?: true
  /** Set when a file that is kept in place is gone. */
  readonly missing?: true
}

/** Writes a drive's files into a folder, each one verified before it gets its name. */
export function extract(
  drive: DriveInput,
  folder: string,
  options: ExtractAllOptions = {}
): AsyncGenerator<ExtractResult> {
  return fromDrive(drive, { readOnly: true }, async function* (hashed) {
    const sources = new Sources()
    try {
      yield* extractFrom(Drive.of(hashed), folder, options, await openReuse(sources, options))
    } finally {
      await sources.close()
    }
  })
}

async function* extractFrom(
  drive: Drive,
  folder: string,
  options: ExtractAllOptions,
  findMatches?: FindMatches
): AsyncGenerator<ExtractResult> {
  const { force = false } = options
  const disk = Disk.for(options)
  const roots = rootsOf(options.path)
  const areSeveral = new Set([options.path ?? []].flat().map(keyOf)).size > 1
  const top = areSeveral ? '/' : roots[0]!
  async function* files(): AsyncGenerator<DriveFile[]> {
    for (const root of roots)
      yield* markClashes(batchesUnder(drive, root, { ...options, prove: true, pastDamage: true }))
  }
  const peerWait = new PeerWait(boundedWait(drive, options))
  const placed = InPlace.of(drive)?.folders
  await placed?.assertMounted(folder)
  if (force && (await placed?.overlaps(folder))) {
    const reason =
      'has files that the store keeps in place, which only repair may replace; extract elsewhere, or without "force" (--force)'
    throw invalidArgument(reason, folder)
  }
  const target = await TargetFolder.open(folder, { rename: options.rename })
  const saver = new Saver(drive, { force, findMatches, disk })

  function locate({ path, problem }: DriveFile): HashesError | Promise<Place | HashesError> {
    if (problem?.damaged || problem?.code === 'FILE_EXISTS') return problem
    return target.locate(below(top, path)).catch(fileFailure)
  }
  async function extractBatch(files: DriveFile[], task: FileTask): Promise<ExtractResult[]> {
    const places = await mapAll(files, locate)
    const outcomes = await mapSome(
      places,
      (place, at) => !(place instanceof Error) && { file: files[at]!, place },
      (wanted) => saver.save(wanted, peerWait.optionsFor(task))
    )
    return files.map((file, at) => {
      const place = places[at]!
      const status = place instanceof Error ? place : outcomes[at]!
      if (!(status instanceof Error)) return extracted(file, status, place as Place)
      peerWait.recordFailure(status)
      return failed(file.path, status)
    })
  }
  yield* oneByOne(mapBatches(files, extractBatch, options), options.signal)
  if (!areSeveral) return
  for (const path of await emptyPaths(drive, options.path!, { ...options, pastDamage: true }))
    yield failed(path, notFoundError(path))
}

function extracted(file: DriveFile, status: Saved, { location, isRenamed }: Place): ExtractResult {
  const { path, size } = file
  const result = isSymlink(file)
    ? { path, status }
    : { path, status, size, verified: hasHashes(file) }
  return isRenamed ? { ...result, savedAs: location } : result
}

function failed(path: string, error: HashesError): ExtractResult {
  return { path, status: 'failed', reason: error.reason, error, ...marksOf(error) }
}

function below(root: string, path: string): string {
  if (root === '/') return path
  return path.slice(path === root ? path.lastIndexOf('/') : root.length)
}
