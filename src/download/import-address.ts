// A file is verified in a part file beside the store's database, and only then stored. So wrong
// bytes never reach the drive, whose blocks could not be taken back.
import mutexify from 'mutexify/promise.js'
import type { ImportPathsOptions } from '../add/import-paths.js'
import { asImportTarget, Import, isKeepable, recordedImport } from '../add/import.js'
import { refusal, type Plan } from '../add/plan.js'
import type { ImportResult } from '../add/writer.js'
import { readContent } from '../cores/content/content.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { keyOf } from '../cores/entries/keys.js'
import { digestStored } from '../drive/digest.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { beforeRun } from '../store/events/subjects.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import { withLock } from '../util/async.js'
import { fileFailure, invalidArgument } from '../util/errors.js'
import { IDLE } from '../util/progress.js'
import type { RecordOptions } from '../util/runs.js'
import { Downloads, type FileJob } from './downloads.js'
import type { AddressOptions } from './options.js'
import { withPart } from './part-file.js'
import { isCheckable, proveCopy, uncheckedReason, type Proof } from './prove.js'
import type { Wanted } from './wanted.js'

/** Options of `importAddress`. */
export interface ImportAddressOptions
  extends AddressOptions, RecordOptions, Pick<ImportPathsOptions, 'to' | 'dedupe' | 'immutable'> {
  /** The hashes to record beside the catalog's. The default is the drive's and the store's. */
  readonly hashes?: readonly string[]
  /** Compare an entry by its stored content, instead of believing its hashes. */
  readonly checksum?: boolean
  /** Record the run as `ok` in spite of files that are `unchecked`. */
  readonly ignoreUnhashed?: boolean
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
  drive: DriveInput,
  address: string,
  options: ImportAddressOptions = {}
): AsyncGenerator<ImportAddressResult> {
  const downloads = await beforeRun(
    drive,
    { ...options, event: 'add' },
    Downloads.open(address, options)
  )
  try {
    yield* fromDrive(drive, asImportTarget(options), (hashed) =>
      importDownloads(hashed, downloads, options)
    )
  } finally {
    await downloads.close()
  }
}

export function importDownloads(
  hashed: HashedDrive,
  downloads: Downloads,
  options: ImportAddressOptions
): AsyncGenerator<ImportAddressResult> {
  const alsoFine = options.ignoreUnhashed ? ['unchecked'] : []
  return recordedImport(hashed, options, importEach(hashed, downloads, options), alsoFine)
}

async function* importEach(
  hashed: HashedDrive,
  downloads: Downloads,
  options: ImportAddressOptions
): AsyncGenerator<ImportAddressResult> {
  if (downloads.bag !== undefined)
    throw invalidArgument('is a bag; complete it with download, and add its folder', downloads.bag)
  const prefix = keyOf(options.to ?? '/').replace(/\/?$/, '/')
  // Size and mtime say nothing of a file that has just arrived.
  const run = await Import.into(hashed, { ...options, jobs: undefined, checksum: true })
  const importer = new Importer(run, options.checksum ?? false)
  const pathOf = ({ path, error }: Wanted): string =>
    error?.code === 'INVALID_NAME' ? path : prefix + path
  yield* downloads.map((job) => importer.take(job, pathOf(job.file)), pathOf)
}

class Importer {
  readonly #lock = mutexify()

  constructor(
    private readonly run: Import,
    private readonly readsStored: boolean
  ) {}

  async take(job: FileJob, key: string): Promise<ImportAddressResult> {
    const { run } = this
    const { drive, dryRun } = run.context
    const { signal } = job
    const places = await run.placesOf([key])
    if (places.clashes.has(key)) throw places.clashes.get(key)!
    const previous = places.entries.get(key)
    const kept = previous && (await this.#keep(job, parseEntry(previous)))
    if (kept) return kept
    if (dryRun) return this.#preview(job.file, key, previous !== undefined)

    return withPart(drive.folder, `${drive.hyperdrive.id}${key}`, key, async (part) => {
      const claims = await job.receive(part)
      const found = { ...(await part.asFile()), kind: 'file', executable: false, claims } as const
      return this.#write(await run.plan({ key, found }, places, IDLE, signal), claims, signal)
    })
  }

  /** Nothing is downloaded, so a file that the entry does not have is taken to differ. */
  #preview(file: Wanted, path: string, isReplacement: boolean): ImportAddressResult {
    const { context } = this.run
    const result = { path, size: file.size, ...(isReplacement && { replaced: true as const }) }
    if (!isCheckable(file)) return { ...result, status: 'unchecked', reason: uncheckedReason() }
    if (isReplacement && context.toReplace) throw refusal(context, path, {}).error
    return { ...result, status: 'added' }
  }

  /** Nothing, unless the entry has the file already. A stored copy that has rotted is downloaded again. */
  async #keep({ file, signal }: FileJob, old: DriveFile): Promise<ImportAddressResult | undefined> {
    const { drive } = this.run.context
    if (!(await isKeepable(drive, old))) return undefined
    const reading = { wait: false, signal }
    const stored = {
      size: old.size!,
      hashes: this.readsStored ? {} : old.hashes,
      digest: (names: readonly string[]) => digestStored(drive, old, names, reading),
      read: () => readContent(drive, old, reading)
    }
    const proof = await proveCopy(file, stored, old.stat?.mtime).catch(
      (error: unknown) => void fileFailure(error)
    )
    const plan = proof && (await this.run.planToKeep(old, proof, signal, file.mtime))
    return plan && this.#write(plan, proof, signal)
  }

  async #write(plan: Plan, proof: Proof, signal: AbortSignal): Promise<ImportAddressResult> {
    const [result] = (await withLock(
      this.#lock(),
      () => this.run.write([plan], signal),
      signal
    )) as [ImportResult]
    if (proof.isChecked || result.status === 'failed') return result
    return { ...result, status: 'unchecked', reason: uncheckedReason(proof) }
  }
}
