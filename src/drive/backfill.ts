import type { Drive } from '../cores/drive.js'
import { commit, type Update } from '../cores/entries/commit.js'
import type { DriveFile } from '../cores/entries/file.js'
import { isPlainKey } from '../cores/entries/keys.js'
import { batchesUnder } from '../cores/entries/listing.js'
import { assertWritable } from '../cores/writable.js'
import type { Digested, Hashes } from '../hash/hashes.js'
import { addHashes, modeOf, withStat } from '../stat/metadata.js'
import { batches, mapSome, oneByOne } from '../util/batches.js'
import { MiB } from '../util/bytes.js'
import { invalidArgument, type HashesError } from '../util/errors.js'
import { mapBatches } from '../util/many-files.js'
import type { FileTask, TaskOptions } from '../util/progress.js'
import { allAmong, FINE, type RecordOptions } from '../util/runs.js'
import { digestBatch } from './digest.js'
import { failureOf, type Failure } from './verify/verify.js'

/** Options of `backfill`. */
export interface BackfillOptions extends TaskOptions, RecordOptions {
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
  readonly path: string
  /** The hashes that it lacks, or none if it is not to be read. */
  readonly names: readonly string[]
  /** The bytes to read. */
  readonly size: number | undefined
}

interface Outcome {
  readonly result: BackfillResult
  readonly update?: Update
}

// At most this much work is lost to an interruption.
const COMMIT_FILES = 1000
const COMMIT_BYTES = 64 * MiB

export function backfill(
  drive: Drive,
  names: readonly string[],
  options: BackfillOptions
): AsyncGenerator<BackfillResult> {
  const run = { ...options, scope: options.path, isOk: allAmong(FINE.backfill) }
  return drive.recorded({ ...run, event: 'backfill' }, addLacking(drive, names, options))
}

async function* addLacking(
  drive: Drive,
  names: readonly string[],
  options: BackfillOptions
): AsyncGenerator<BackfillResult> {
  if (names.length === 0) throw invalidArgument('backfill needs at least one hash to add')
  await assertWritable(drive)

  function jobFor(file: DriveFile): Job {
    const { path, hashes, problem, size } = file
    const lacking = problem ? [] : names.filter((name) => !(name in hashes))
    const isRead = lacking.length > 0 && isPlainKey(path)
    return { file, path, names: isRead ? lacking : [], size: isRead ? size : 0 }
  }
  async function* jobs(): AsyncGenerator<Job[]> {
    for await (const files of batchesUnder(drive, options.path))
      yield files.filter(({ blob }) => blob).map(jobFor)
  }
  async function read(jobs: Job[], task: FileTask): Promise<Outcome[]> {
    const found = await mapSome(
      jobs,
      (job) => job.names.length > 0 && job,
      (requests) => digestBatch(drive, requests, { ...task, wait: false })
    )
    return jobs.map(({ file }, at) =>
      found[at] ? filled(file, found[at]) : { result: unread(file, names) }
    )
  }
  const outcomes = oneByOne(mapBatches(jobs, read, options), options.signal)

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

function unread(
  { path, size, hashes, problem }: DriveFile,
  names: readonly string[]
): BackfillResult {
  if (problem) return { path, ...failureOf(problem) }
  if (names.every((name) => name in hashes)) return { path, status: 'unchanged', size, hashes }
  return skipped(path, 'Hyperdrive cannot write to a key that is spelled this way')
}

function filled(file: DriveFile, found: Digested | HashesError): Outcome {
  const { path, executable } = file
  if (found instanceof Error) return { result: { path, ...failureOf(found) } }
  const { value: replaces } = file.entry!
  const stat = file.stat ?? { mode: modeOf(executable), hashes: [] }
  const full = addHashes({ ...stat, size: found.size }, found.hashes)
  return {
    result: { path, status: 'added', ...found },
    update: { key: path, value: { ...replaces, ...withStat(replaces.metadata, full) }, replaces }
  }
}
