import type { Announcement } from 'hyperdht'
import { Drive } from '../cores/drive.js'
import { checkoutWhole } from '../cores/peers/whole-version.js'
import { fromDrive, openingFor, type DriveInput } from '../store/handle.js'
import { concurrently } from '../util/async.js'
import { HashesError, invalidArgument, isCount, type ErrorCode } from '../util/errors.js'
import type { Counts, RecordOptions } from '../util/runs.js'
import { challenge, type Answers } from './challenge.js'
import { assertBootstrap, openDht, otherSeeders, seederKeys } from './dht.js'
import type { SwarmOptions } from './options.js'
import { drawSample, type Sample } from './sample.js'

/** Options of `copies`. */
export interface CopiesOptions extends SwarmOptions, RecordOptions {
  /** How many blocks to ask each peer for. The default of 330 has 300 of content. */
  readonly samples?: number
  /** How many must be complete for the run to be recorded as `ok`. The default is 1. */
  readonly min?: number
}

/** What one peer has proved that it holds. */
export interface CopyResult {
  /** The seeder's id, which its `share` or `clone` prints. */
  readonly peer: string
  /** A `complete` peer has our version or a later one, and has proved every block that was asked for. */
  readonly status: 'complete' | 'partial' | 'behind' | 'unreachable'
  /** The newest version whose list of files it has, or null if it is unreachable. */
  readonly version: number | null
  /** How many blocks it was asked for. */
  readonly sampled: number
  /** How many of them it sent, with their proofs. */
  readonly proved: number
  /** The share of the present files' content that it holds, from 0 to 1, going by the sample. */
  readonly estimate?: number
  /** On `complete`: a loss of this share of the content would have shown, with 95% confidence. */
  readonly margin?: number
  /** Some files of which it lacks a block. */
  readonly lacks?: readonly string[]
  /** Set on a peer that is `behind` because it has another history of the drive. */
  readonly diverged?: true
  /** Unless it is `complete`: why not, in words. */
  readonly reason?: string
  /** The same as an error, with its `code`. */
  readonly error?: HashesError
}

const DEFAULT_SAMPLES = 330
const PEERS_AT_ONCE = 8
const PATHS_NAMED = 5

/**
 * Finds the other seeders of a drive, and has each prove random blocks of its list and its present
 * files. It changes nothing in the database. A dishonest peer could relay the blocks from another.
 */
export function copies(input: DriveInput, options: CopiesOptions = {}): AsyncGenerator<CopyResult> {
  const isOk = ({ complete = 0 }: Counts): boolean => complete >= (options.min ?? 1)
  return fromDrive(input, { ...openingFor('copies', options), readOnly: true }, (hashed) => {
    const drive = Drive.of(hashed)
    return drive.recorded({ ...options, event: 'copies', isOk }, copiesOf(drive, options))
  })
}

async function* copiesOf(source: Drive, options: CopiesOptions): AsyncGenerator<CopyResult> {
  const { samples = DEFAULT_SAMPLES, signal } = options
  if (!isCount(samples) || samples < 2)
    throw invalidArgument('"samples" (--samples) must be a whole number, 2 or more')
  assertBootstrap(options.bootstrap)
  // An app may go on writing, and every peer is measured against one version.
  const drive = source.core.snapshotted ? source : await checkoutWhole(source)
  const dht = await openDht(options)
  try {
    const sample = await drawSample(drive, samples, signal)
    const { publicKey } = await seederKeys(drive)
    const seeders = await otherSeeders(dht, drive.core.discoveryKey, publicKey, options)
    async function examine(seeder: Announcement, signal: AbortSignal): Promise<CopyResult> {
      const peer = seeder.publicKey.toString('hex')
      try {
        const answers = await challenge(dht, seeder, drive, sample, { ...options, signal })
        return resultOf(peer, drive.version, sample, answers)
      } catch (error) {
        if (!(error instanceof HashesError) || error.code !== 'REQUEST_TIMEOUT') throw error
        return {
          peer,
          status: 'unreachable',
          version: null,
          sampled: 0,
          proved: 0,
          reason: error.reason,
          error
        }
      }
    }
    yield* concurrently(seeders, examine, { limit: PEERS_AT_ONCE, signal })
  } finally {
    await dht.destroy()
    if (drive !== source) await drive.close()
  }
}

function resultOf(peer: string, wanted: number, sample: Sample, answers: Answers): CopyResult {
  const { version, history, list, content } = answers
  const sampled = sample.list.length + sample.content.size
  const isOurs = history === 'shared'
  const proved = isOurs ? list.size + content.size : 0
  function failure(status: 'partial' | 'behind', code: ErrorCode, reason: string): CopyResult {
    return { peer, status, version, sampled, proved, reason, error: new HashesError(code, reason) }
  }
  if (history === 'diverged') {
    const reason = "it has another history of the drive, which has diverged from this store's"
    return { ...failure('behind', 'DIVERGED', reason), diverged: true }
  }
  if (!isOurs)
    return failure(
      'behind',
      'NOT_FOUND',
      'it still has versions that were given up; update it with clone'
    )

  const estimate = sample.content.size > 0 ? content.size / sample.content.size : 1
  if (version >= wanted && proved === sampled) {
    return { peer, status: 'complete', version, sampled, proved, estimate, margin: sample.margin }
  }
  const missing = [...sample.content].filter(([index]) => !content.has(index))
  const lacks = [...new Set(missing.map(([, path]) => path))].slice(0, PATHS_NAMED)
  const gaps = [
    version < wanted && `it has version ${version} of ${wanted}`,
    version >= wanted && list.size < sample.list.length && 'it lacks a part of the list of files',
    lacks.length > 0 &&
      `it has about ${Math.floor(100 * estimate)}% of the content, and lacks at least a part of ${lacks.join(', ')}`
  ]
  const reason = gaps.filter(Boolean).join('; ')
  return {
    ...failure(version < wanted ? 'behind' : 'partial', 'BLOCK_NOT_AVAILABLE', reason),
    estimate,
    lacks
  }
}
