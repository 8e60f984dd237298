// The policy of every import, from a folder, an address or an object folder: which names may be taken,
// which hashes are recorded, what may be replaced, and that a result is on the disk when it is given.
import { isStored } from '../cores/content/content.js'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { entriesAt } from '../cores/entries/listing.js'
import type { Entry } from '../cores/types.js'
import { assertWritable } from '../cores/writable.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { readVerified } from '../drive/read.js'
import { canonicalNames } from '../hash/algorithms.js'
import { union, type Fingerprint } from '../hash/hashes.js'
import { Disk, type DiskOptions } from '../local/pipeline/disk.js'
import { executableBitTester } from '../local/platform/executable-bit.js'
import { openingFor, type HandleOptions } from '../store/handle.js'
import { storeHashes } from '../store/settings.js'
import { HashesError } from '../util/errors.js'
import { IDLE, type FileMeter, type TaskOptions } from '../util/progress.js'
import { allAmong, FINE, type RecordOptions, type Run, type RunResult } from '../util/runs.js'
import { historyFinder, indexFinder } from './dedupe.js'
import { described } from './incoming.js'
import { clashesOf } from './name-clashes.js'
import {
  hashesFor,
  planImport,
  type Candidate,
  type DuplicateFinder,
  type ImportContext,
  type Plan
} from './plan.js'
import { ImportWriter, type ImportResult } from './writer.js'

export interface ImportPolicy
  extends
    DiskOptions,
    TaskOptions,
    Pick<ImportContext, 'checksum' | 'dedupe' | 'dryRun' | 'toReplace'> {
  /** The hashes to record. The default is the drive's, the store's, and those that each entry had. */
  readonly hashes?: readonly string[]
  readonly immutable?: boolean
  /** Asked for copies before the drive's index is. */
  readonly finders?: readonly DuplicateFinder[]
}

/** What is at some keys. A key that has a `clash` may not be written. */
export interface Places {
  readonly entries: ReadonlyMap<string, Entry>
  readonly clashes: ReadonlyMap<string, HashesError>
}

/** How to open a store that an import is given by its path. */
export function asImportTarget(
  options: RecordOptions & Pick<HandleOptions, 'hashes' | 'dryRun' | 'onNote' | 'signal'>
): HandleOptions {
  const { hashes, dryRun } = options
  return { ...openingFor('add', options), create: true, hashes, dryRun }
}

/** Records an import in its store. `alsoFine` are statuses beyond those of `add` that are no failure. */
export function recordedImport<T extends RunResult>(
  hashed: HashedDrive,
  options: Omit<Run, 'event' | 'isOk'> & { readonly to?: string },
  results: AsyncGenerator<T>,
  alsoFine: readonly string[] = []
): AsyncGenerator<T> {
  const isOk = allAmong([...FINE.add, ...alsoFine])
  return Drive.of(hashed).recorded({ ...options, event: 'add', scope: options.to, isOk }, results)
}

export class Import {
  readonly writer: ImportWriter

  private constructor(readonly context: ImportContext) {
    this.writer = new ImportWriter(context)
  }

  static async into(hashed: HashedDrive, policy: ImportPolicy): Promise<Import> {
    const drive = Drive.of(hashed)
    const { hashes, checksum, immutable, dedupe, dryRun, finders = [] } = policy
    await (dryRun ? drive.ready() : assertWritable(drive))
    return new Import({
      drive,
      names: hashes ? canonicalNames(hashes) : union(hashed.algorithms, await storeHashes(drive)),
      keepsHashes: !hashes,
      checksum,
      toReplace: immutable ? 'without "immutable" (--immutable)' : policy.toReplace,
      dedupe,
      dryRun,
      disk: Disk.for(policy),
      hasExecutableBit: executableBitTester(),
      finders: dedupe
        ? [...finders, await indexFinder(drive, policy), historyFinder(drive, policy.signal)]
        : finders
    })
  }

  /** Entries that are about to be `removed` clash with nothing. Only an import of folders has any. */
  async placesOf(
    keys: readonly string[],
    removed?: Pick<ReadonlySet<string>, 'has'>
  ): Promise<Places> {
    const { drive } = this.context
    const entries = await entriesAt(drive, keys)
    const clashes = await clashesOf(
      drive,
      keys.filter((key) => !entries.has(key)),
      removed
    )
    return { entries, clashes }
  }

  plan(
    candidate: Candidate,
    { entries, clashes }: Places,
    meter: FileMeter,
    signal: AbortSignal
  ): Plan | Promise<Plan> {
    const { key } = candidate
    if (clashes.has(key)) return { kind: 'failed', key, error: clashes.get(key)! }
    return planImport(this.context, candidate, entries.get(key), meter, signal)
  }

  /**
   * For content that is known by its hashes, and that an entry is known to have: nothing is written
   * unless it lacks some hashes, which then come from its stored content. Undefined if that has rotted.
   */
  async planToKeep(
    old: DriveFile,
    claims: Fingerprint,
    signal: AbortSignal,
    mtime = old.stat?.mtime
  ): Promise<Plan | undefined> {
    const { context } = this
    const names = hashesFor({ ...context, keepsHashes: true }, old, claims)
    if (names.every((name) => name in old.hashes))
      return { kind: 'unchanged', key: old.path, file: old }
    const read = (): AsyncGenerator<Uint8Array> =>
      readVerified(context.drive, old, { wait: false, signal })
    const found = described(claims, { location: old.path, size: old.size!, mtime }, read)
    const plan = await planImport(
      { ...context, names },
      { key: old.path, found },
      old.entry,
      IDLE,
      signal
    )
    return plan.kind === 'failed' ? undefined : plan
  }

  async write(plans: Plan[], signal: AbortSignal): Promise<ImportResult[]> {
    await this.writer.store(plans, signal)
    return this.writer.commit(plans)
  }
}

/** Whether an entry's content is all here, so that it can stand for what is imported. */
export async function isKeepable(drive: Drive, old: DriveFile): Promise<boolean> {
  return !old.problem && old.blob !== null && old.size !== undefined && isStored(drive, old)
}
