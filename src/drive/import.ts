import { stat } from 'node:fs/promises'
import { canonicalNames } from '../hash/algorithms.js'
import { sizeOfFound, walk, type Found, type Skip } from '../local/walk.js'
import { batches, collect, concurrently, MiB } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { Meter, type FileMeter, type TaskOptions } from '../util/progress.js'
import { assertWritable } from './availability.js'
import { entriesAt, keyOf } from './entries.js'
import type { HashedDrive } from './hashed-drive.js'
import type { Hyperdrive } from './holepunch.js'
import { planImport, type Candidate, type ImportContext, type Plan } from './import-plan.js'
import { ImportStore, type ImportResult } from './import-store.js'

export interface ImportOptions extends TaskOptions {
  /** The folder of the drive to import into. The default is its root. */
  readonly to?: string
  /** The hashes to record, in place of the drive's. */
  readonly hashes?: readonly string[]
  /** Compare by content, even where size and mtime say that a file is unchanged. */
  readonly checksum?: boolean
}

const BATCH_FILES = 500
const BATCH_BYTES = 16 * MiB

const sizeOf = ({ found }: Candidate): number => sizeOfFound(found)

/** Imports files, and the contents of folders. A result is yielded once its entry is committed. */
export async function* importInto(
  hashed: HashedDrive,
  paths: readonly string[],
  options: ImportOptions,
  copiesOf?: ImportContext['copiesOf']
): AsyncGenerator<ImportResult> {
  const { drive } = hashed
  const { to = '/', checksum = false, signal } = options
  const names = canonicalNames(options.hashes ?? hashed.algorithms)
  const context = { drive, names, checksum, copiesOf }
  await assertWritable(drive)
  const skip = await skipStore(drive)
  const list = (): AsyncGenerator<Candidate> => candidates(paths, keyOf(to), skip)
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
      // Many lookups at once only take memory, while many reads make for full jobs.
      { limit: copiesOf ? 128 : BATCH_FILES, sizeOf, signal: stop }
    )
    return { plans: await collect(plans), meters }
  }

  // Workers read and hash the next batch while this thread stores the present one.
  const store = new ImportStore(context)
  const grouped = batches(list(), BATCH_FILES, BATCH_BYTES, sizeOf)
  for await (const { plans, meters } of concurrently(grouped, planBatch, { limit: 2, signal })) {
    const results = await store.store(plans, signal)
    for (const { done } of meters) done()
    yield* results
  }
}

interface Planned {
  readonly plans: Plan[]
  readonly meters: readonly FileMeter[]
}

async function skipStore(drive: Hyperdrive): Promise<Skip> {
  const store = await stat(drive.corestore.storage.path)
  return ({ dev, ino }) => ino === store.ino && dev === store.dev && ino !== 0
}

async function* candidates(
  paths: readonly string[],
  prefix: string,
  skip: Skip
): AsyncGenerator<Candidate> {
  // One folder's names cannot collide, so only several roots need remembering.
  const claimed = paths.length > 1 ? new Map<string, string>() : null
  for (const root of paths) {
    for await (const found of walk(root, skip)) {
      const key = `${prefix === '/' ? '' : prefix}/${found.path}`
      if (found.kind === 'problem') yield { key, found }
      else if (key.includes('\\')) yield refused(key, found, BACKSLASH)
      else if (claimed?.get(key) !== found.location) yield claim(claimed, key, found)
    }
  }
}

const BACKSLASH =
  'Hyperdrive reads "\\" as "/", so this name would collide with a folder; rename it'

/** Takes a key, and marks the folders above it by their trailing slash. */
function claim(claimed: Map<string, string> | null, key: string, found: Found): Candidate {
  if (!claimed) return { key, found }
  const folders = [...key.matchAll(/(?<!^)\//g)].map(({ index }) => key.slice(0, index))
  const rival = [key, `${key}/`, ...folders].map((name) => claimed.get(name)).find(Boolean)
  if (rival)
    return refused(key, found, `collides with ${rival} at ${key}; add it elsewhere with --to`)
  claimed.set(key, found.location)
  for (const folder of folders) claimed.set(`${folder}/`, found.location)
  return { key, found }
}

function refused(key: string, { path, location }: Found, reason: string): Candidate {
  const error = new HashesError('INVALID_NAME', reason, { path: location })
  return { key, found: { kind: 'problem', path, location, error } }
}
