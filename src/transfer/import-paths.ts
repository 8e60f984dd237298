import { keyOf } from '../cores/entries.js'
import { entriesAt } from '../cores/listing.js'
import { assertWritable } from '../cores/errors.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { canonicalNames } from '../hash/algorithms.js'
import { sizeOfFound } from '../local/walk.js'
import { batches, collect, concurrently, MiB } from '../util/async.js'
import { Meter, type FileMeter, type TaskOptions } from '../util/progress.js'
import { copyFinder } from './dedupe.js'
import { candidates, skipStore } from './import-candidates.js'
import { planImport, type Candidate, type Plan } from './import-plan.js'
import { ImportWriter, type ImportResult } from './import-writer.js'

export interface ImportPathsOptions extends TaskOptions {
  /** The folder of the drive to import into. The default is its root. */
  readonly to?: string
  /** The hashes to record, in place of the drive's. */
  readonly hashes?: readonly string[]
  /** Compare by content, even where size and mtime say that a file is unchanged. */
  readonly checksum?: boolean
  /** Point an entry at content that the drive already holds, instead of storing it again. */
  readonly dedupe?: boolean
}

const BATCH_FILES = 500
const BATCH_BYTES = 16 * MiB

const sizeOf = ({ found }: Candidate): number => sizeOfFound(found)

/** Imports files, and the contents of folders. A result is yielded once its entry is committed. */
export async function* importPaths(
  hashed: HashedDrive,
  paths: string | readonly string[],
  options: ImportPathsOptions = {}
): AsyncGenerator<ImportResult> {
  const { drive } = hashed
  const { to = '/', checksum = false, signal } = options
  const copiesOf = options.dedupe ? await copyFinder(hashed, signal) : undefined
  const names = canonicalNames(options.hashes ?? hashed.algorithms)
  const context = { drive, names, checksum, copiesOf }
  await assertWritable(drive)
  const skip = await skipStore(drive)
  const list = (): AsyncGenerator<Candidate> => candidates([paths].flat(), keyOf(to), skip)
  const meter = await Meter.over(options, list, sizeOf)

  async function planBatch(batch: Candidate[], stop: AbortSignal): Promise<Planned> {
    const usable = batch.filter(({ found }) => found.kind !== 'problem')
    const entries = await entriesAt(
      drive,
      usable.map(({ key }) => key)
    )
    const meters: FileMeter[] = []
    const plans = concurrently(
      batch,
      (candidate, signal) => {
        meters.push(meter.file(candidate.key, sizeOf(candidate)))
        return planImport(context, candidate, entries.get(candidate.key), meters.at(-1)!, signal)
      },
      // Index lookups gain nothing from more concurrency. Reads do, as they fill the workers' jobs.
      { limit: copiesOf ? 128 : BATCH_FILES, sizeOf, signal: stop }
    )
    return { plans: await collect(plans), meters }
  }

  // Workers read and hash the next batch while this thread stores the present one.
  const writer = new ImportWriter(context)
  const grouped = batches(list(), BATCH_FILES, BATCH_BYTES, sizeOf)
  for await (const { plans, meters } of concurrently(grouped, planBatch, { limit: 2, signal })) {
    const results = await writer.write(plans, signal)
    // What is reported as done is on the disk and in the head record.
    await drive.corestore.storage.checkpoint?.()
    for (const { done } of meters) done()
    yield* results
  }
}

interface Planned {
  readonly plans: Plan[]
  readonly meters: readonly FileMeter[]
}
