import { rangesOf } from '../../cores/blocks/blobs.js'
import { BlockSet } from '../../cores/blocks/block-set.js'
import { isRot } from '../../cores/damage.js'
import type { Drive } from '../../cores/drive.js'
import { entryAt } from '../../cores/entries/entry.js'
import { hasHashes, isSymlink, parseEntry, type DriveFile } from '../../cores/entries/file.js'
import { keyOf } from '../../cores/entries/keys.js'
import { batchesUnder, openListing } from '../../cores/entries/listing.js'
import type { FetchOptions } from '../../cores/peers/silence.js'
import { PeerWait } from '../../cores/peers/waiting.js'
import type { Entry, WaitOptions } from '../../cores/types.js'
import { abortable } from '../../util/async.js'
import { mapSome } from '../../util/batches.js'
import { fileFailure, HashesError, marksOf, onlyResult } from '../../util/errors.js'
import { mapBatches } from '../../util/many-files.js'
import { Meter, type FileTask, type TaskOptions } from '../../util/progress.js'
import { digestBatch } from '../digest.js'
import { damagedBlocks, type BlockDamage } from './verify-blocks.js'

/** `unsupported` is for a file that has only hashes of types that are not known. */
export type VerifyStatus = 'ok' | 'unhashed' | 'unsupported' | Failure['status']

/** Why a file's content could not be accepted. */
export interface Failure {
  /** The content differs from its hashes, cannot be read, or has an entry that is not valid. */
  readonly status: 'mismatch' | 'unavailable' | 'malformed'
  /** Why, in words. */
  readonly reason: string
  /** The same as an error, with its `code`. */
  readonly error: HashesError
  /** On `mismatch`: the algorithm that disagreed, or `size`. */
  readonly algorithm?: string
  /** On `mismatch`: what the entry records. */
  readonly expected?: string | number
  /** On `mismatch`: what the content has. */
  readonly actual?: string | number
  /** Set when the store's own copy has rotted, which `repair` can mend. */
  readonly damaged?: true
  /** On `unavailable`: its content was dropped on purpose, by `prune`. */
  readonly pruned?: true
  /** On `mismatch`: a file that is kept in place has other bytes, and another size or mtime. */
  readonly changed?: true
  /** On `unavailable`: a file that is kept in place is gone. */
  readonly missing?: true
}

/** The result of verifying one file. */
export interface VerifyResult extends Partial<Omit<Failure, 'status'>> {
  /** In the drive. */
  readonly path: string
  /** Only `ok` means that the content was read and agrees. */
  readonly status: VerifyStatus
  /** In bytes. */
  readonly size?: number
  /** The algorithms that were checked. */
  readonly algorithms?: readonly string[]
  /** With `allBlocks`, for damage in the history: a version of the drive that has this content. */
  readonly version?: number
}

/** `wait` is off unless asked for: content that is not stored here is `unavailable`. */
export interface VerifyOptions extends WaitOptions, TaskOptions {
  /** For `verifyAll`: also prove the history and unhashed content against the signed tree. */
  readonly allBlocks?: boolean
  /** @internal No other peer will come, so what these do not offer is not waited for. */
  readonly hasAllPeers?: boolean
}

/** What an error from reading one file says about it. Any other error is thrown on. */
export function failureOf(thrown: unknown): Failure {
  const error = fileFailure(thrown)
  const { code, reason, algorithm, expected, actual } = error
  const why = { reason, error, ...marksOf(error) }
  if (code === 'HASH_MISMATCH') return { status: 'mismatch', ...why, algorithm, expected, actual }
  return { status: code === 'MALFORMED_STAT' ? 'malformed' : 'unavailable', ...why }
}

export async function verifyBatch(
  drive: Drive,
  files: readonly DriveFile[],
  peerWait: PeerWait,
  task: FileTask,
  readsUnhashed: (file: DriveFile) => boolean = () => false
): Promise<VerifyResult[]> {
  // With `wait`, unhashed content is read too, so that it is downloaded.
  const isRead = (file: DriveFile): boolean =>
    hasHashes(file) || peerWait.options.wait || readsUnhashed(file)
  const found = await mapSome(
    files,
    (file) => !file.problem && isRead(file) && { file, names: [] },
    (requests) =>
      digestBatch(drive, requests, { ...peerWait.optionsFor(task), checksFolders: true })
  )
  // Files that are read from a store which has gone say nothing of what its path leads to.
  drive.owner?.moved.throwIfAborted()
  return files.map((file, at) => {
    const outcome = file.problem ?? found[at]
    if (!(outcome instanceof Error)) return passed(file)
    peerWait.recordFailure(outcome)
    return { path: file.path, ...failureOf(outcome), size: file.size }
  })
}

function passed({ path, size, stat, hashes }: DriveFile): VerifyResult {
  const algorithms = Object.keys(hashes)
  if (algorithms.length > 0) return { path, status: 'ok', size, algorithms }
  if (!stat?.hashes.length) return { path, status: 'unhashed', size }
  const types = stat.hashes.map(({ type }) => `0x${type.toString(16)}`).join(', ')
  const reason = `has only hashes of unknown types (${types})`
  const error = new HashesError('UNVERIFIABLE', reason, { path })
  return { path, status: 'unsupported', size, reason, error }
}

async function provenEntry(
  drive: Drive,
  path: string | Entry,
  options: VerifyOptions
): Promise<Entry | null> {
  const reading = { ...(await openListing(drive, options)), prove: true }
  return abortable(entryAt(drive, path, reading), options.signal)
}

export async function verifyPath(
  drive: Drive,
  path: string | Entry,
  options: VerifyOptions
): Promise<VerifyResult | null> {
  let entry: Entry | null
  try {
    entry = await provenEntry(drive, path, options)
  } catch (error) {
    if (isRot(error)) return { path: keyOf(path as string), ...failureOf(error) }
    throw error
  }
  if (!entry) return null
  const file = parseEntry(entry)
  const { onBytes, done } = Meter.single(options, file.path, file.size)
  const task = { signal: options.signal, onBytes }
  return verifyBatch(drive, [file], new PeerWait(options), task).then(onlyResult).finally(done)
}

/** The files that a verification covers, each entry proved. Damage to the listing is among them. */
async function* filesToVerify(
  drive: Drive,
  roots: readonly string[],
  { wait, timeout, signal }: FetchOptions
): AsyncGenerator<DriveFile[]> {
  const reading = { wait, timeout, signal, prove: true, pastDamage: true }
  for (const root of roots)
    for await (const files of batchesUnder(drive, root, reading))
      yield files.filter((file) => !isSymlink(file))
}

/** Told of a batch of files and their results, which may be before those of an earlier batch. */
export type OnVerified = (
  files: readonly DriveFile[],
  results: readonly VerifyResult[]
) => Promise<void> | undefined

/** Yields the results by the batch. */
export async function* verifyAll(
  drive: Drive,
  roots: readonly string[],
  options: VerifyOptions,
  onVerified?: OnVerified
): AsyncGenerator<VerifyResult[]> {
  const peerWait = new PeerWait(options)
  const seen = { good: new BlockSet(), reported: new BlockSet() }

  // The audit of all blocks leaves those in place to this.
  const readsUnhashed = (file: DriveFile): boolean =>
    Boolean(options.allBlocks) && drive.isInPlace(file)

  async function verify(files: DriveFile[], task: FileTask): Promise<VerifyResult[]> {
    const results = await verifyBatch(drive, files, peerWait, task, readsUnhashed)
    await onVerified?.(files, results)
    for (const [at, { status, damaged }] of options.allBlocks ? results.entries() : []) {
      // A file that was read in its folder says nothing of a stored copy.
      const isGood = status === 'ok' && !drive.owner?.keepsInPlace(files[at]!.path)
      if (!isGood && !damaged) continue
      for (const range of await rangesOf(drive, files[at]!))
        seen[damaged ? 'reported' : 'good'].addRange(range)
    }
    return results
  }
  yield* mapBatches(() => filesToVerify(drive, roots, options), verify, options)

  if (!options.allBlocks) return
  for await (const damage of damagedBlocks(drive, seen, options.signal))
    yield [damageResult(damage)]
}

export function damageResult({ error, version }: BlockDamage): VerifyResult {
  return { path: error.path!, ...failureOf(error), version }
}
