import type { Drive } from '../cores/drive.js'
import { commit, type Update } from '../cores/entries/commit.js'
import { keyOf, type DriveFile } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import { assertWritable } from '../cores/errors.js'
import type { Hashes } from '../hash/hashes.js'
import { addHashes, modeOf, withStat } from '../stat/metadata.js'
import { batches, concurrently } from '../util/async.js'
import { MiB } from '../util/bytes.js'
import { codeOf, invalidArgument, type HashesError } from '../util/errors.js'
import { Meter, type FileTask, type TaskOptions } from '../util/progress.js'
import { digestStored } from './read.js'
import { failureOf, type Failure } from './verify/verify.js'

/** Options of `backfill`. */
export interface BackfillOptions extends TaskOptions {
  /** The hashes that every entry should have. The default is the drive's. */
  readonly hashes?: readonly string[]
  /** A file or folder to keep to. */
  readonly path?: string
}

/** What `backfill` did with one file. */
export interface BackfillResult extends Partial<Omit<Failure, 'status'>> {
  /** In the drive. */
  readonly path: string
  /** `unchanged` had the hashes and was not read. `skipped` was left alone, and `reason` says why. */
  readonly status: 'added' | 'unchanged' | 'skipped' | Failure['status']
  /** In bytes. */
  readonly size?: number
  /** Those that the entry records now. */
  readonly hashes?: Hashes
}

interface Job {
  readonly file: DriveFile
  readonly lacking: readonly string[]
}

interface Outcome {
  readonly result: BackfillResult
  readonly update?: Update
}

// At most this much work is lost to an interruption.
const COMMIT_FILES = 1000
const COMMIT_BYTES = 64 * MiB

export async function* backfill(
  drive: Drive,
  names: readonly string[],
  options: BackfillOptions
): AsyncGenerator<BackfillResult> {
  if (names.length === 0) throw invalidArgument('backfill needs at least one hash to add')
  await assertWritable(drive)

  async function* jobs(): AsyncGenerator<Job> {
    for await (const file of filesUnder(drive, options.path)) {
      if (file.blob) yield { file, lacking: names.filter((name) => !(name in file.hashes)) }
    }
  }
  const sizeOf = ({ file, lacking }: Job): number => (lacking.length > 0 ? (file.size ?? 0) : 0)
  const meter = await Meter.over(options, jobs, sizeOf)
  const outcomes = concurrently(
    jobs(),
    (job, signal) => {
      const { onBytes, done } = meter.file(job.file.path, sizeOf(job))
      return backfillEntry(drive, job, { signal, onBytes }).finally(done)
    },
    { sizeOf, signal: options.signal }
  )

  const bytesRead = ({ result, update }: Outcome): number => (update ? (result.size ?? 0) : 0)
  for await (const batch of batches(outcomes, COMMIT_FILES, COMMIT_BYTES, bytesRead)) {
    const written = await commit(
      drive,
      batch.flatMap(({ update }) => update ?? [])
    )
    // What is reported as done is on the disk.
    if (written.includes(true)) await drive.owner?.checkpoint()
    for (const { result, update } of batch) {
      if (!update || written.shift()) yield result
      else yield skipped(result.path, 'was written again in the meantime; run backfill once more')
    }
  }
}

function skipped(path: string, reason: string): BackfillResult {
  return { path, status: 'skipped', reason }
}

async function backfillEntry(drive: Drive, job: Job, task: FileTask): Promise<Outcome> {
  const { file, lacking } = job
  const entry = file.entry!
  const { path, size, hashes } = file
  try {
    if (file.problem) throw file.problem
    if (lacking.length === 0) return { result: { path, status: 'unchanged', size, hashes } }
    if (keyOf(path) !== path || path === '/') {
      return { result: skipped(path, 'Hyperdrive cannot write to a key that is spelled this way') }
    }

    const found = await digestStored(drive, file, lacking, { ...task, wait: false })
    const stat = file.stat ?? { mode: modeOf(file.executable), hashes: [] }
    const filled = addHashes({ ...stat, size: found.size }, found.hashes)
    const value = { ...entry.value, ...withStat(entry.value.metadata, filled) }
    return {
      result: { path, status: 'added', ...found },
      update: { key: path, value, replaces: entry.value }
    }
  } catch (error) {
    const refused = codeOf(error) === 'INVALID_NAME'
    return {
      result: refused ? skipped(path, (error as HashesError).reason) : { path, ...failureOf(error) }
    }
  }
}
