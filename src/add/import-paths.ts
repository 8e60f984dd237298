import { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/keys.js'
import { assertWritable } from '../cores/writable.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { mtimeOf } from '../local/mtime.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import { beforeRun } from '../store/events/subjects.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import type { PlacedFolder } from '../store/in-place/folders.js'
import { InPlace } from '../store/in-place/in-place.js'
import { collect, concurrently } from '../util/async.js'
import { batches } from '../util/batches.js'
import { MiB } from '../util/bytes.js'
import { Meter, type FileMeter, type TaskOptions } from '../util/progress.js'
import type { RecordOptions } from '../util/runs.js'
import { SpillMap } from '../util/spill/map.js'
import { workAhead } from '../util/work-ahead.js'
import { assertImportable, candidates, skipStores } from './candidates.js'
import { excluding } from './excludes.js'
import { goneEntries, renameFinder, tooManyGoneError, type GoneEntries } from './gone.js'
import { asImportTarget, Import, recordedImport } from './import.js'
import { placementsOf, type PlacementOptions } from './placement.js'
import type { Candidate, Plan } from './plan.js'
import { removeKeys } from './remove.js'
import type { ImportResult } from './writer.js'

/** Options of `importPaths`. */
export interface ImportPathsOptions
  extends DiskOptions, TaskOptions, PlacementOptions, RecordOptions {
  /** The folder of the drive to import into. The default is its root. */
  readonly to?: string
  /** The hashes to record. The default is the drive's, the store's, and those that an entry had. */
  readonly hashes?: readonly string[]
  /** Compare by content, even where size and mtime say that a file is unchanged. */
  readonly checksum?: boolean
  /** Point an entry at content that the drive already holds, instead of storing it again. */
  readonly dedupe?: boolean
  /** Patterns as in a .gitignore at the top of each folder, or paths that lie in a source. */
  readonly exclude?: readonly string[]
  /** Remove the entries under `to` whose files are gone, unless they are excluded. */
  readonly delete?: boolean
  /** With `delete`: fail, and change nothing, if more entries than this would be removed. */
  readonly maxDelete?: number
  /** Fail a file rather than replace an entry's content. */
  readonly immutable?: boolean
  /** Told of a store that is left out, a pattern that matched nothing, and mtimes that cannot be stored. */
  readonly onNote?: (note: string) => void
}

const BATCH_FILES = 500
const BATCH_BYTES = 2 * MiB
/** Content that is stored and not yet committed is wasted if the import is interrupted. */
const BATCHES_AHEAD = 4
/** Listing and reading then go on while RocksDB writes. */
const PLANS_AHEAD = 2

const sizeOf = ({ found }: Candidate): number => (found.kind === 'file' ? found.size : 0)

/** Imports files, and the contents of folders. A result is yielded once its entry is committed. */
export async function* importPaths(
  drive: DriveInput,
  paths: string | readonly string[],
  options: ImportPathsOptions = {}
): AsyncGenerator<ImportResult> {
  const roots = [paths].flat()
  // A mistake should not leave a new store behind.
  await beforeRun(drive, { ...options, event: 'add' }, assertImportable(roots, options))
  yield* fromDrive(drive, asImportTarget(options), (hashed) =>
    recordedImport(hashed, options, importRoots(hashed, roots, options))
  )
}

async function* importRoots(
  hashed: HashedDrive,
  roots: readonly string[],
  options: ImportPathsOptions
): AsyncGenerator<ImportResult> {
  const drive = Drive.of(hashed)
  const { dryRun, signal } = options
  const disk = Disk.for(options)
  const prefix = keyOf(options.to ?? '/')
  const excludes = await excluding(roots, options.exclude)
  const stores = skipStores(drive.folder, options.onNote)
  await (dryRun ? drive.ready() : assertWritable(drive))
  const inPlace = InPlace.of(drive)
  const folders = inPlace?.folders
  const known = folders?.all
  const placements = await placementsOf(drive, roots, prefix, options)
  /** The folder of another import that a key belongs to. */
  const foreign = (key: string): PlacedFolder | undefined => {
    const folder = folders?.of(key)
    return folder && !folder.copies && folder.to.length > prefix.length ? folder : undefined
  }
  // A file in place that was renamed has its only content under the new name, so that is always looked for.
  const seeksRenames = Boolean(options.delete) || [...placements.values()].includes('in place')
  const found: GoneEntries = seeksRenames
    ? await goneEntries(drive, roots, { ...options, prefix, excludes, disk, foreign })
    : new SpillMap()
  const gone: GoneEntries = options.delete ? found : new SpillMap()
  if (gone.size > (options.maxDelete ?? Infinity)) {
    if (folders) folders.all = known!
    throw tooManyGoneError(gone, options.maxDelete!)
  }
  if (!dryRun && folders?.all !== known) await inPlace!.saveFolders()
  const finders = found.size > 0 ? [await renameFinder(drive, found)] : []
  const run = await Import.into(hashed, { ...options, finders })

  async function* removing(displaced: boolean): AsyncGenerator<ImportResult> {
    function* keys(): Generator<string> {
      for (const [key, entry] of gone) if (entry.displaced === displaced && !entry.isKept) yield key
    }
    if (dryRun) for (const path of keys()) yield { path, status: 'removed' }
    else yield* removeKeys(drive, keys(), signal)
  }

  yield* removing(true)
  const list = (): AsyncGenerator<Candidate> =>
    candidates(roots, { prefix, stores, excludes, disk, placements, foreign })
  const isKnown = ({ to, identity }: PlacedFolder): boolean =>
    known!.every((other) => other.to !== to || other.identity === identity)
  const isNewPlace = !(folders?.all.every(isKnown) ?? true)
  let replaced = 0
  for await (const result of importAll(run, list, gone, options)) {
    if (result.replaced) replaced++
    yield result
  }
  if (isNewPlace && replaced > 0)
    (options.onWarning ?? options.onNote)?.(describeDiffering(replaced, dryRun))
  for (const pattern of excludes.unmatched)
    options.onNote?.(
      `the pattern ${pattern} (--exclude) matched nothing; try patterns with --dry-run`
    )
  // The rest go last, so that an import that is interrupted still finds its renames the next time.
  yield* removing(false)
}

/** In a copy of a folder, rot and stale files look like edits. */
function describeDiffering(count: number, dryRun?: boolean): string {
  return `the folder is another than before, and ${count} of its files ${dryRun ? 'would be' : 'were'} taken for edits; if they are only older or damaged copies, put the right ones there and add again`
}

interface Planned {
  readonly plans: Plan[]
  readonly meters: readonly FileMeter[]
}

async function* importAll(
  run: Import,
  list: () => AsyncGenerator<Candidate>,
  removed: GoneEntries,
  options: ImportPathsOptions
): AsyncGenerator<ImportResult> {
  const { writer, context } = run
  const { drive, dedupe } = context
  const { signal } = options
  const meter = await Meter.over(options, list, sizeOf)
  // The sources cannot clash with themselves, so a drive that starts empty needs no looking at.
  const wasEmpty = drive.version === 1
  const timeless = { count: 0, first: '' }

  async function planBatch(batch: Candidate[], stop: AbortSignal): Promise<Planned> {
    const keys = wasEmpty
      ? []
      : batch.filter(({ found }) => found.kind !== 'problem').map(({ key }) => key)
    const places = await run.placesOf(keys, removed)
    const meters: FileMeter[] = []
    function plan(candidate: Candidate, signal: AbortSignal): Plan | Promise<Plan> {
      const { key, found } = candidate
      if (found.kind === 'file' && mtimeOf(found) === undefined && timeless.count++ === 0)
        timeless.first = found.location
      meters.push(meter.file(key, sizeOf(candidate)))
      return run.plan(candidate, places, meters.at(-1)!, signal)
    }
    // Index lookups gain nothing from more concurrency. Reads do, as they fill the workers' jobs.
    const limit = dedupe ? 128 : BATCH_FILES
    return {
      plans: await collect(concurrently(batch, plan, { limit, sizeOf, signal: stop })),
      meters
    }
  }

  function planned(stop: AbortSignal): AsyncGenerator<Planned> {
    const grouped = batches(list(), BATCH_FILES, BATCH_BYTES, sizeOf)
    return concurrently(grouped, planBatch, { limit: 2, signal: stop })
  }
  async function* stored(stop: AbortSignal): AsyncGenerator<Planned> {
    for await (const ready of workAhead(planned, PLANS_AHEAD, stop)) {
      for (const batch of ready) {
        await writer.store(batch.plans, stop)
        yield batch
      }
    }
  }

  // While some batches are committed and synced, the next are stored, and workers read those after.
  for await (const ready of workAhead(stored, BATCHES_AHEAD, signal)) {
    const results = await writer.commit(ready.flatMap(({ plans }) => plans))
    for (const { meters } of ready) for (const { done } of meters) done()
    const inPlace = results.some((result) => result.inPlace && result.replaced) && InPlace.of(drive)
    if (inPlace && !inPlace.hasWarned) {
      inPlace.hasWarned = true
      options.onNote?.(
        'a file in place has been replaced, and its earlier content is gone unless a mirror has it'
      )
    }
    yield* results
  }
  if (timeless.count === 0) return
  const more = timeless.count > 1 ? ` and ${timeless.count - 1} more` : ''
  options.onNote?.(
    `${timeless.first}${more}: a modification time before 1970, or absurdly far ahead, cannot be stored, and is left out`
  )
}
