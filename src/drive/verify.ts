import { filesUnder, isSymlink, type DriveFile } from '../cores/entries.js'
import type { Hyperdrive, WaitOptions } from '../cores/types.js'
import { PeerWait } from '../cores/waiting.js'
import { concurrently } from '../util/async.js'
import { fileFailure } from '../util/errors.js'
import { Meter, sizeOfFile, type FileTask, type TaskOptions } from '../util/progress.js'
import { digestStored } from './read.js'

export type VerifyStatus = 'ok' | 'unhashed' | 'unsupported' | Failure['status']

/** Why a file's content could not be accepted. */
export interface Failure {
  readonly status: 'mismatch' | 'unavailable' | 'malformed'
  readonly reason: string
  readonly algorithm?: string
  readonly expected?: string | number
  readonly actual?: string | number
}

export interface VerifyResult extends Partial<Omit<Failure, 'status'>> {
  readonly path: string
  readonly status: VerifyStatus
  readonly size?: number
  /** The algorithms that were checked. */
  readonly algorithms?: readonly string[]
}

/** `wait` is off unless asked for: content that is not stored here is `unavailable`. */
export type VerifyOptions = WaitOptions & TaskOptions

/** What an error from reading one file says about it. Any other error is thrown on. */
export function failureOf(error: unknown): Failure {
  const { code, reason, algorithm, expected, actual } = fileFailure(error)
  if (code === 'HASH_MISMATCH') return { status: 'mismatch', reason, algorithm, expected, actual }
  return { status: code === 'MALFORMED_STAT' ? 'malformed' : 'unavailable', reason }
}

export async function verifyFile(
  drive: Hyperdrive,
  file: DriveFile,
  peerWait: PeerWait,
  { signal, onBytes }: FileTask
): Promise<VerifyResult> {
  const { path, size, stat } = file
  const algorithms = Object.keys(file.hashes)
  const { wait, timeout } = peerWait.options
  try {
    if (file.problem) throw file.problem
    // With `wait`, unhashed content is read too, so that it is downloaded.
    if (algorithms.length > 0 || wait) {
      await digestStored(drive, file, [], { wait, timeout, signal, onBytes })
    }
  } catch (error) {
    peerWait.note(error)
    return { path, ...failureOf(error), size }
  }
  if (algorithms.length > 0) return { path, status: 'ok', size, algorithms }
  if (!stat?.hashes.length) return { path, status: 'unhashed', size }
  const types = stat.hashes.map(({ type }) => `0x${type.toString(16)}`).join(', ')
  return {
    path,
    status: 'unsupported',
    size,
    reason: `has only hashes of unknown types (${types})`
  }
}

export async function* verifyAll(
  drive: Hyperdrive,
  path: string,
  options: VerifyOptions
): AsyncGenerator<VerifyResult> {
  async function* files(): AsyncGenerator<DriveFile> {
    for await (const file of filesUnder(drive, path, options)) if (!isSymlink(file)) yield file
  }
  const meter = await Meter.over(options, files, sizeOfFile)
  const peerWait = new PeerWait(options)
  yield* concurrently(
    files(),
    (file, signal) => {
      const { onBytes, done } = meter.file(file.path, file.size)
      return verifyFile(drive, file, peerWait, { signal, onBytes }).finally(done)
    },
    { sizeOf: sizeOfFile, signal: options.signal }
  )
}
