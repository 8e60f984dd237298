// A file is verified in a part file beside the store's database, and only then stored. So wrong
// bytes never reach the drive, whose blocks could not be taken back.
import mutexify from 'mutexify/promise.js'
import { indexFinder } from '../add/dedupe.js'
import type { ImportPathsOptions } from '../add/import-paths.js'
import { clashesOf } from '../add/name-clashes.js'
import {
  hashesToRecord,
  planImport,
  refusal,
  type FilePlan,
  type ImportContext,
  type Plan
} from '../add/plan.js'
import { ImportWriter, type ImportResult } from '../add/writer.js'
import { isStored, readBlob } from '../cores/blocks/blob-reader.js'
import { Drive } from '../cores/drive.js'
import { entryAt, keyOf, parseEntry, type DriveFile } from '../cores/entries/entry.js'
import { assertWritable } from '../cores/errors.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { digestStored } from '../drive/read.js'
import { assertAgrees, union, type Digested } from '../hash/hashes.js'
import type { LocalFile } from '../local/pipeline/read.js'
import type { FoundFile } from '../local/pipeline/walk.js'
import { withLock } from '../util/async.js'
import { fileFailure, invalidArgument } from '../util/errors.js'
import { IDLE } from '../util/progress.js'
import { Downloads, type Job } from './downloads.js'
import type { AddressOptions } from './options.js'
import { withPart } from './part-file.js'
import { isCheckable, proveCopy, uncheckedReason, type Proof } from './prove.js'
import type { Wanted } from './wanted.js'

/** Options of `importAddress`. */
export interface ImportAddressOptions
  extends AddressOptions, Pick<ImportPathsOptions, 'to' | 'dedupe' | 'immutable'> {
  /** The hashes to record beside the catalog's. The default is the drive's and the store's. */
  readonly hashes?: readonly string[]
  /** Compare an entry by its stored content, instead of believing its hashes. */
  readonly checksum?: boolean
}

/** What `importAddress` did with one file. */
export interface ImportAddressResult extends Omit<ImportResult, 'status' | 'reason'> {
  /** As for `importPaths`. An `unchecked` file has its entry, but had no digest to check it by. */
  readonly status: ImportResult['status'] | 'unchecked'
  /** On `failed` and `unchecked`: why, in words. */
  readonly reason?: string
}

/** Downloads what an address stands for into a drive. A file gets its entry once it is verified. */
export async function* importAddress(
  drive: HashedDrive,
  address: string,
  options: ImportAddressOptions = {}
): AsyncGenerator<ImportAddressResult> {
  const downloads = await Downloads.open(address, options)
  try {
    yield* importDownloads(drive, downloads, options)
  } finally {
    await downloads.close()
  }
}

export async function* importDownloads(
  hashed: HashedDrive,
  downloads: Downloads,
  options: ImportAddressOptions
): AsyncGenerator<ImportAddressResult> {
  const drive = Drive.of(hashed)
  const { immutable, dedupe, dryRun } = options
  if (downloads.bag !== undefined)
    throw invalidArgument('is a bag; complete it with download, and add its folder', downloads.bag)
  const prefix = keyOf(options.to ?? '/').replace(/\/?$/, '/')
  await (dryRun ? drive.ready() : assertWritable(drive))

  const context: ImportContext = {
    drive,
    ...(await hashesToRecord(hashed, options.hashes)),
    // Size and mtime say nothing of a file that has just arrived.
    checksum: true,
    immutable,
    dedupe,
    dryRun,
    hasExecutableBit: () => false,
    finders: dedupe ? [await indexFinder(drive, options)] : []
  }
  const importer = new Importer(context, options.checksum ?? false)
  const pathOf = ({ path, error }: Wanted): string =>
    error?.code === 'INVALID_NAME' ? path : prefix + path
  yield* downloads.map((job) => importer.take(job, pathOf(job.file)), pathOf)
}

class Importer {
  readonly #writer: ImportWriter
  readonly #lock = mutexify()

  constructor(
    private readonly context: ImportContext,
    private readonly readsStored: boolean
  ) {
    this.#writer = new ImportWriter(context)
  }

  async take(job: Job, key: string): Promise<ImportAddressResult> {
    const { drive, dryRun } = this.context
    const { file, signal } = job
    const previous = (await entryAt(drive, key)) ?? undefined
    const clash = previous ? undefined : (await clashesOf(drive, [key], new Set())).get(key)
    if (clash) throw clash
    const old = previous && parseEntry(previous)
    const kept = old && (await this.#keep(job, old))
    if (kept) return kept
    if (old && this.context.immutable && isCheckable(file) && dryRun) throw refusal(key, {}).error
    if (dryRun) {
      const result = { path: key, size: file.size, ...(old && { replaced: true as const }) }
      if (isCheckable(file)) return { ...result, status: 'added' }
      return { ...result, status: 'unchecked', reason: uncheckedReason() }
    }

    return withPart(drive.folder, `${drive.hyperdrive.id}${key}`, key, async (part) => {
      const arrival = await job.receive(part)
      const context = { ...this.context, names: this.#namesWith(arrival) }
      const candidate = { key, found: asFound(await part.asFile()) }
      const plan = await planImport(context, candidate, previous, IDLE, signal)
      return this.#commit(plan, arrival, signal)
    })
  }

  /** Nothing, unless the entry has the file already. It then gains the hashes that it lacks. */
  async #keep({ file, signal }: Job, old: DriveFile): Promise<ImportAddressResult | undefined> {
    const { drive } = this.context
    const { path: key, blob, size, entry: previous } = old
    if (old.problem || !blob || size === undefined || !(await isStored(drive, old)))
      return undefined
    const reading = { wait: false, signal }
    let stored: Digested | undefined
    const digest = async (names: readonly string[]): Promise<Digested> =>
      (stored = await digestStored(drive, old, union(names, this.context.names), reading))
    const read = (): AsyncIterable<Uint8Array> => readBlob(drive, old, reading)

    let proof: Proof | undefined
    let names: string[]
    try {
      const hashes = this.readsStored ? {} : old.hashes
      proof = await proveCopy(file, { size, hashes, digest, read }, old.stat?.mtime)
      if (!proof) return undefined
      names = union(this.#namesWith(proof), Object.keys(old.hashes))
      if (names.every((name) => name in old.hashes))
        return this.#commit({ kind: 'unchanged', key, file: old }, proof, signal)
      if (!names.every((name) => stored?.hashes[name])) await digest(names)
    } catch (error) {
      // A stored copy that has rotted is downloaded again.
      fileFailure(error)
      return undefined
    }
    const mtimeMs = file.mtime ?? old.stat?.mtime ?? -1
    const found = {
      ...asFound({ location: key, size, mtimeMs, ctimeMs: 0 }),
      executable: old.executable
    }
    const plan: FilePlan = {
      kind: 'file',
      key,
      file: found,
      previous,
      meter: IDLE,
      names,
      replacement: {},
      digested: stored,
      blob,
      origin: 'previous'
    }
    return this.#commit(plan, proof, signal)
  }

  #namesWith({ hashes }: Proof): string[] {
    return union(this.context.names, Object.keys(hashes))
  }

  async #commit(plan: Plan, proof: Proof, signal: AbortSignal): Promise<ImportAddressResult> {
    const plans = [plan]
    const write = async (): Promise<ImportResult[]> => {
      await this.#writer.store(plans, signal)
      // The part has been read a second time, and these are the bytes that were stored.
      if (plans[0]!.kind === 'file' && plans[0]!.digested)
        assertAgrees(plan.key, proof, plans[0]!.digested)
      return this.#writer.commit(plans)
    }
    const [result] = (await withLock(this.#lock(), write, signal)) as [ImportResult]
    if (proof.isChecked || result.status === 'failed') return result
    return { ...result, status: 'unchecked', reason: uncheckedReason(proof) }
  }
}

function asFound(file: LocalFile): FoundFile {
  return {
    ...file,
    kind: 'file',
    path: file.location,
    executable: false,
    identity: file.location
  }
}
