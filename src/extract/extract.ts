import { markClashes } from '../add/name-clashes.js'
import { Drive } from '../cores/drive.js'
import { hasHashes, isSymlink, type DriveFile } from '../cores/entries/file.js'
import { keyOf } from '../cores/entries/keys.js'
import { batchesUnder, emptyPaths } from '../cores/entries/listing.js'
import { notFoundError } from '../cores/errors.js'
import { boundedWait, PeerWait } from '../cores/peers/waiting.js'
import { Disk } from '../local/pipeline/disk.js'
import { TargetFolder, type Place } from '../local/target-folder.js'
import { Sources } from '../source/open.js'
import { PathChoice } from '../source/path-choice.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import { InPlace } from '../store/in-place/in-place.js'
import { mapAll, mapSome, oneByOne } from '../util/batches.js'
import { fileFailure, HashesError, invalidArgument } from '../util/errors.js'
import { mapBatches } from '../util/many-files.js'
import type { FileTask } from '../util/progress.js'
import { PlannedFolder } from './planned-folder.js'
import { openReuse } from './reuse.js'
import { Saver, type FindMatches, type Saved } from './saver.js'
import { failedResult, type ExtractAllOptions, type ExtractResult } from './types.js'
import { Withdrawn } from './withdrawn.js'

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
  const { dryRun, rename, signal } = options
  const disk = Disk.for(options)
  // Here an empty path has always been the root.
  const choice = new PathChoice([options.path ?? '/'].flat().map(keyOf))
  async function* files(): AsyncGenerator<DriveFile[]> {
    for (const root of choice.roots)
      yield* markClashes(batchesUnder(drive, root, { ...options, prove: true, pastDamage: true }))
  }
  const peerWait = new PeerWait(boundedWait(drive, options))
  await assertNotInPlace(drive, folder, options)
  const withdrawn = options.delete
    ? await Withdrawn.find(drive, folder, choice, { ...options, disk })
    : undefined
  yield* withdrawn?.clearTheWay() ?? []
  const target = dryRun
    ? new PlannedFolder(folder, withdrawn?.cleared)
    : await TargetFolder.open(folder, { rename })
  const saver = new Saver(drive, { ...options, findMatches, disk })

  function locate({ path, problem }: DriveFile): HashesError | Promise<Place | HashesError> {
    if (problem?.damaged || problem?.code === 'FILE_EXISTS') return problem
    return target.locate(choice.top === '/' ? path : `/${choice.nameOf(path)}`).catch(fileFailure)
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
      withdrawn?.note(
        file,
        place instanceof Error ? undefined : place.location,
        status instanceof Error
      )
      if (!(status instanceof Error)) return extracted(file, status, place as Place)
      peerWait.recordFailure(status)
      return failedResult(file.path, status)
    })
  }
  yield* oneByOne(mapBatches(files, extractBatch, options), signal)
  yield* withdrawn?.removeTheRest() ?? []
  if (choice.keys.length === 1) return
  for (const path of await emptyPaths(drive, choice.keys, { ...options, pastDamage: true }))
    if (!withdrawn?.hadFilesAt(path)) yield failedResult(path, notFoundError(path))
}

async function assertNotInPlace(
  drive: Drive,
  folder: string,
  options: ExtractAllOptions
): Promise<void> {
  const placed = InPlace.of(drive)?.folders
  await placed?.assertMounted(folder)
  if (options.delete) await placed?.assertAllFound()
  const option = (['delete', 'force'] as const).find((name) => options[name])
  if (!option || !(await placed?.overlaps(folder))) return
  const reason = `has files that the store keeps in place, which only repair may change; extract elsewhere, or without "${option}" (--${option})`
  throw invalidArgument(reason, folder)
}

function extracted(file: DriveFile, status: Saved, { location, isRenamed }: Place): ExtractResult {
  const { path, size } = file
  const result = isSymlink(file)
    ? { path, status }
    : { path, status, size, verified: hasHashes(file) }
  return isRenamed ? { ...result, savedAs: location } : result
}
