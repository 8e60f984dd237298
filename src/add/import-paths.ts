import { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/entry.js'
import { entriesAt } from '../cores/entries/listing.js'
import { assertWritable } from '../cores/errors.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { DiskOptions } from '../local/pipeline/disk.js'
import { Disk } from '../local/pipeline/disk.js'
import { sizeOfFound } from '../local/pipeline/walk.js'
import { executableBitTester } from '../local/platform/executable-bit.js'
import { batches, collect, concurrently } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { Meter, type FileMeter, type TaskOptions } from '../util/progress.js'
import { SpillMap } from '../util/spill/map.js'
import { workAhead } from '../util/work-ahead.js'
import { assertImportable, candidates, skipStores } from './candidates.js'
import { indexFinder } from './dedupe.js'
import { excluding } from './excludes.js'
import type { GoneEntries } from './gone.js'
import { goneEntries, renameFinder } from './gone.js'
import { clashesOf } from './name-clashes.js'
import {
  hashesToRecord,
  planImport,
  type Candidate,
  type ImportContext,
  type Plan
} from './plan.js'
import { removeKeys } from './remove.js'
import { ImportWriter, type ImportResult } from './writer.js'

/** Options of `importPaths`. */
export interface ImportPathsOptions extends DiskOptions, TaskOptions {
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
  /** Fail a file rather than replace an entry's content. */
  readonly immutable?: boolean
  /** Give the results and change nothing. New files are not read, so they come without hashes. */
  readonly dryRun?: boolean
  /** Told of a store that is left out, a pattern that matched nothing, and mtimes before 1970. */
  readonly onNote?: (note: string) => void
}

const BATCH_FILES = 500
const BATCH_BYTES = 2 * MiB
/** Content that is stored and not yet committed is wasted if the import is interrupted. */
const BATCHES_AHEAD = 4
/** Listing and reading then go on while RocksDB writes. */
const PLANS_AHEAD = 2

const sizeOf = ({ found }: Candidate): number => sizeOfFound(found)

/** Imports files, and the contents of folders. A result is yielded once its entry is committed. */
export async function* importPaths(
  hashed: HashedDrive,
  paths: string | readonly string[],
  options: ImportPathsOptions = {}
): AsyncGenerator<ImportResult> {
  const drive = Drive.of(hashed)
  const { checksum, immutable, dedupe, dryRun, signal } = options
  const roots = [paths].flat()
  const disk = Disk.for(options)
  const prefix = keyOf(options.to ?? '/')
  await (dryRun ? drive.ready() : assertWritable(drive))
  const excludes = await excluding(roots, options.exclude)
  const stores = skipStores(drive.folder, options.onNote)
  await assertImportable(roots, options)

  const gone: GoneEntries = options.delete
    ? await goneEntries(drive, roots, { ...options, prefix, excludes, disk })
    : new SpillMap()
  const context: ImportContext = {
    drive,
    ...(await hashesToRecord(hashed, options.hashes)),
    checksum,
    immutable,
    dedupe,
    dryRun,
    disk,
    hasExecutableBit: executableBitTester(),
    finders: [
      ...(gone.size > 0 ? [await renameFinder(gone)] : []),
      ...(dedupe ? [await indexFinder(drive, options)] : [])
    ]
  }
  async function* removing(displaced: boolean): AsyncGenerator<ImportResult> {
    function* keys(): Generator<string> {
      for (const [key, entry] of gone) if (entry.displaced === displaced) yield key
    }
    if (dryRun) for (const path of keys()) yield { path, status: 'removed' }
    else yield* removeKeys(drive, keys(), signal)
  }

  yield* removing(true)
  const list = (): AsyncGenerator<Candidate> =>
    candidates(roots, { prefix, stores, excludes, disk })
  yield* importAll(context, list, gone, options)
  for (const pattern of excludes.unmatched)
    options.onNote?.(
      `the pattern ${pattern} (--exclude) matched nothing; try patterns with --dry-run`
    )
  // The rest go last, so that an import that is interrupted still finds its renames the next time.
  yield* removing(false)
}

interface Planned {
  readonly plans: Plan[]
  readonly meters: readonly FileMeter[]
}

async function* importAll(
  context: ImportContext,
  list: () => AsyncGenerator<Candidate>,
  removed: GoneEntries,
  options: ImportPathsOptions
): AsyncGenerator<ImportResult> {
  const { drive, dedupe } = context
  const { signal } = options
  const meter = await Meter.over(options, list, sizeOf)
  // The sources cannot clash with themselves, so a drive that starts empty needs no looking at.
  const wasEmpty = drive.version === 1
  const early = { count: 0, first: '' }

  async function planBatch(batch: Candidate[], stop: AbortSignal): Promise<Planned> {
    const keys = wasEmpty
      ? []
      : batch.filter(({ found }) => found.kind !== 'problem').map(({ key }) => key)
    const entries = await entriesAt(drive, keys)
    const clashes = await clashesOf(
      drive,
      keys.filter((key) => !entries.has(key)),
      removed
    )
    const meters: FileMeter[] = []
    function plan(candidate: Candidate, signal: AbortSignal): Plan | Promise<Plan> {
      const { key, found } = candidate
      if (found.kind === 'file' && found.mtimeMs < 0 && early.count++ === 0)
        early.first = found.location
      meters.push(meter.file(key, sizeOf(candidate)))
      if (clashes.has(key)) return { kind: 'failed', key, error: clashes.get(key)! }
      return planImport(context, candidate, entries.get(key), meters.at(-1)!, signal)
    }
    // Index lookups gain nothing from more concurrency. Reads do, as they fill the workers' jobs.
    const limit = dedupe ? 128 : BATCH_FILES
    return {
      plans: await collect(concurrently(batch, plan, { limit, sizeOf, signal: stop })),
      meters
    }
  }

  const writer = new ImportWriter(context)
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
    yield* results
  }
  if (early.count === 0) return
  const more = early.count > 1 ? ` and ${early.count - 1} more` : ''
  options.onNote?.(
    `${early.first}${more}: a modification time before 1970 cannot be stored, and is left out`
  )
}
