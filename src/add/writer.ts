// The second half of an import: stores the content of one batch and commits its entries.
import sameData from 'same-data'
import { storeBlobs } from '../cores/blocks/blob-writer.js'
import { commit, type Update } from '../cores/entries/commit.js'
import { parseEntry } from '../cores/entries/file.js'
import type { BlobId } from '../cores/types.js'
import { pruneConflictError } from '../cores/writable.js'
import { newStat } from '../drive/write/new-stat.js'
import { storeContent } from '../drive/write/write.js'
import { IDENTITY } from '../hash/algorithms.js'
import { pick, type Hashes } from '../hash/hashes.js'
import { hashesOf, withStat } from '../stat/metadata.js'
import type { HashesError } from '../util/errors.js'
import { SpillMap } from '../util/spill/map.js'
import { readIncoming } from './incoming.js'
import { mtimeOf } from './mtime.js'
import { failed, type FilePlan, type ImportContext, type Plan, type Replacement } from './plan.js'

/** What `importPaths` did with one file. */
export interface ImportResult extends Replacement {
  /** In the drive. */
  readonly path: string
  /** `updated` kept its content and got new metadata. `deduped` points at the content of another entry, or of an earlier one. */
  readonly status: 'added' | 'updated' | 'deduped' | 'unchanged' | 'removed' | 'failed'
  /** In bytes. */
  readonly size?: number
  /** Those that the entry records. */
  readonly hashes?: Hashes
  /** Where a symlink points. */
  readonly linkname?: string
  /** On `failed`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
}

export class ImportWriter {
  readonly #context: ImportContext
  /** When de-duplicating, what this import has stored, which no index knows of yet. */
  readonly #stored = new SpillMap<BlobId>()
  readonly #prunes: number
  readonly #previewed = new SpillMap<true>()

  constructor(context: ImportContext) {
    this.#context = context
    this.#prunes = context.drive.live.prunes
  }

  async store(plans: Plan[], signal: AbortSignal): Promise<void> {
    const { dryRun, disk } = this.#context
    if (dryRun) return
    signal.throwIfAborted()
    const small = plans.filter(lacksBlob).filter(({ content }) => content)
    await this.#storeSmall(small)
    for (const plan of small) plan.content = undefined
    for (const [index, plan] of plans.entries()) {
      if (!lacksBlob(plan) || this.#reuse(plan)) continue
      try {
        await disk.streaming(plan.file.size, () => this.#storeLarge(plan, signal), signal)
      } catch (error) {
        plans[index] = failed({ key: plan.key, found: plan.file }, error)
      }
      plan.meter.done()
    }
  }

  /** Commits the entries of plans that have been stored. */
  async commit(plans: readonly Plan[]): Promise<ImportResult[]> {
    const { drive, dryRun } = this.#context
    if (dryRun) return plans.map((plan) => this.#preview(plan))
    if (drive.live.prunes !== this.#prunes) throw pruneConflictError(drive)
    const outcomes = plans.map((plan) => this.#outcome(plan))
    const written = await commit(
      drive,
      outcomes.flatMap(({ update }) => update ?? [])
    )
    // What is reported as done is on the disk and in the head record.
    if (written.length > 0) await drive.owner?.checkpoint()
    return outcomes.map(({ result }) => result)
  }

  async #storeSmall(plans: readonly FilePlan[]): Promise<void> {
    const seen = new Set<string>()
    const fresh = plans.filter((plan) => {
      const identity = this.#identity(plan)
      if (identity === undefined) return true
      const isFirst = !this.#stored.has(identity) && !seen.has(identity)
      seen.add(identity)
      return isFirst
    })
    const blobs = await storeBlobs(
      this.#context.drive,
      fresh.map(({ content }) => content!)
    )
    fresh.forEach((plan, index) => this.#remember(plan, blobs[index]!))
  }

  async #storeLarge(plan: FilePlan, signal?: AbortSignal): Promise<void> {
    const { drive } = this.#context
    const { key, file, meter, names } = plan
    const chunks = readIncoming(file, { signal, onBytes: meter.onBytes })
    // The file was hashed while planning. This catches a change to it since then.
    const expect = plan.digested
      ? pick(plan.digested.hashes, [IDENTITY])
      : (file.claims?.hashes ?? {})
    const { blob, found } = await storeContent(drive, chunks, {
      key,
      expect,
      names: plan.digested ? [IDENTITY] : names,
      size: file.size,
      options: { signal }
    })
    plan.digested ??= found
    this.#remember(plan, blob)
  }

  #identity({ digested }: FilePlan): string | undefined {
    if (!this.#context.dedupe || !digested?.size) return undefined
    return `${digested.size}:${digested.hashes[IDENTITY]}`
  }

  #remember(plan: FilePlan, blob: BlobId): void {
    plan.blob = blob
    const identity = this.#identity(plan)
    if (identity) this.#stored.set(identity, blob)
  }

  #reuse(plan: FilePlan): boolean {
    plan.blob = this.#stored.get(this.#identity(plan) ?? '')
    if (plan.blob) plan.origin = 'copy'
    return plan.blob !== undefined
  }

  /** The result that a plan would have. */
  #preview(plan: Plan): ImportResult {
    if (plan.kind !== 'file' || plan.blob) return this.#outcome(plan).result
    const identity = this.#identity(plan)
    const isTwin = identity !== undefined && this.#previewed.has(identity)
    if (identity) this.#previewed.set(identity, true)
    return {
      path: plan.key,
      status: isTwin ? 'deduped' : 'added',
      size: plan.file.size,
      ...plan.replacement
    }
  }

  #outcome(plan: Plan): { result: ImportResult; update?: Update } {
    const { key, key: path } = plan
    if (plan.kind === 'failed')
      return {
        result: {
          path,
          status: 'failed',
          reason: plan.error.reason,
          error: plan.error,
          ...(plan.suspect && { suspect: true })
        }
      }
    if (plan.kind === 'unchanged') {
      const { size, hashes, linkname } = plan.file
      return {
        result: { path, status: 'unchanged', ...(linkname ? { linkname } : { size, hashes }) }
      }
    }
    const metadata = plan.previous?.value?.metadata
    if (plan.kind === 'symlink') {
      const { linkname } = plan
      const value = { executable: false, linkname, blob: null, ...withStat(metadata, null) }
      return {
        result: { path, status: 'added', linkname, ...plan.replacement },
        update: { key, value }
      }
    }

    const { file, previous, origin } = plan
    const { executable, size } = file
    const earlier = previous ? parseEntry(previous).stat : null
    const stat = newStat(plan.digested!, plan.names, { executable, mtime: mtimeOf(file) }, earlier)
    const value = { executable, linkname: null, blob: plan.blob!, ...withStat(metadata, stat) }
    const hashes = earlier ? hashesOf(stat) : pick(plan.digested!.hashes, plan.names)
    if (origin === 'previous' && sameData(value, previous!.value)) {
      return { result: { path, status: 'unchanged', size, hashes } }
    }
    return {
      result: { path, status: STATUS[origin], size, hashes, ...plan.replacement },
      update: { key, value }
    }
  }
}

const STATUS = { new: 'added', previous: 'updated', copy: 'deduped' } as const

function lacksBlob(plan: Plan): plan is FilePlan {
  return plan.kind === 'file' && !plan.blob
}
