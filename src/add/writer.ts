// The second half of an import: stores the content of one batch and commits its entries.
import sameData from 'same-data'
import { storeBlobs, type AroundAppend } from '../cores/blocks/blob-writer.js'
import type { FileBlob } from '../cores/content/reader.js'
import { commit, type Update } from '../cores/entries/commit.js'
import { parseEntry } from '../cores/entries/file.js'
import type { BlobId } from '../cores/types.js'
import { pruneConflictError } from '../cores/writable.js'
import { newStat } from '../drive/write/new-stat.js'
import { storeContent } from '../drive/write/write.js'
import { IDENTITY } from '../hash/algorithms.js'
import { pick, type Hashes } from '../hash/hashes.js'
import { mtimeOf } from '../local/mtime.js'
import { changedError } from '../local/pipeline/file.js'
import { hashesOf, withStat } from '../stat/metadata.js'
import { wholeBlocks } from '../store/in-place/files.js'
import { InPlace } from '../store/in-place/in-place.js'
import type { HashesError } from '../util/errors.js'
import { SpillMap } from '../util/spill/map.js'
import { readIncoming } from './incoming.js'
import { failed, type FilePlan, type ImportContext, type Plan, type Replacement } from './plan.js'

/** What `importPaths` did with one file. */
export interface ImportResult extends Replacement {
  /** In the drive. */
  readonly path: string
  /** `updated` kept its content, and got new metadata or was taken into the store. `deduped` points at the content of another entry, or of an earlier one. */
  readonly status: 'added' | 'updated' | 'deduped' | 'unchanged' | 'removed' | 'failed'
  /** In bytes. */
  readonly size?: number
  /** Those that the entry records. */
  readonly hashes?: Hashes
  /** Set when it is kept in its folder, where `verify` reads it. */
  readonly inPlace?: true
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
    for (const [index, plan] of plans.entries()) {
      if (plan.kind !== 'file') continue
      const isNew = !plan.blob && !this.#reuse(plan)
      if (isNew || this.#needsTakingIn(plan)) {
        const store = (): Promise<void> =>
          isNew ? this.#storeLarge(plan, signal) : this.#takeIn(plan, signal)
        await disk.streaming(plan.file.size, store, signal).catch((error: unknown) => {
          plans[index] = failed({ key: plan.key, found: plan.file }, error)
        })
        plan.meter.done()
      }
      plan.content = undefined
    }
    await this.#inPlace?.link(plans.flatMap((plan) => this.#toLink(plan) ?? []))
  }

  get #inPlace(): InPlace | undefined {
    return InPlace.of(this.#context.drive)
  }

  #leaving(plans: readonly FilePlan[]): AroundAppend | undefined {
    const paths = plans.map(({ key, placement }) => (placement === 'in place' ? key : undefined))
    return paths.some(Boolean) ? this.#inPlace!.leaving(paths) : undefined
  }

  /** A file in place that no append has linked: it has no blocks, or those of another file or of the store. */
  #toLink(plan: Plan): FileBlob | undefined {
    if (plan.kind === 'unchanged' && plan.placement === 'in place')
      return this.#context.drive.isInPlace(plan.file) ? undefined : plan.file
    if (plan.kind !== 'file' || plan.placement !== 'in place') return undefined
    return plan.origin !== 'new' || plan.file.size === 0
      ? { path: plan.key, blob: plan.blob! }
      : undefined
  }

  /** Content that is to be stored must not merely point at blocks that lie in some other file. */
  #needsTakingIn({ placement, origin, blob }: FilePlan): boolean {
    const isStored = placement === 'copy' || (placement === undefined && origin === 'duplicate')
    return isStored && this.#context.drive.isInPlace({ blob: blob! })
  }

  async #takeIn(plan: FilePlan, signal: AbortSignal): Promise<void> {
    const { key, file, content, meter } = plan
    const chunks = content ? [content] : readIncoming(file, { signal, onBytes: meter.onBytes })
    if (!(await this.#inPlace!.takeIn({ path: key, blob: plan.blob! }, chunks)))
      throw changedError(file)
    plan.isTakenIn = true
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
    const hasTakenIn = plans.some((plan) => plan.kind === 'file' && plan.isTakenIn)
    if (written.length > 0 || hasTakenIn) await drive.owner?.checkpoint()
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
      fresh.map(({ content }) => content!),
      this.#leaving(fresh)
    )
    fresh.forEach((plan, index) => this.#remember(plan, blobs[index]!))
  }

  async #storeLarge(plan: FilePlan, signal?: AbortSignal): Promise<void> {
    const { drive } = this.#context
    const { key, file, meter, names } = plan
    const read = readIncoming(file, { signal, onBytes: meter.onBytes })
    const chunks = plan.placement === 'in place' ? wholeBlocks(read) : read
    // The file was hashed while planning. This catches a change to it since then.
    const expect = plan.digested
      ? pick(plan.digested.hashes, [IDENTITY])
      : (file.claims?.hashes ?? {})
    const { blob, found } = await storeContent(
      drive,
      chunks,
      {
        key,
        expect,
        names: plan.digested ? [IDENTITY] : names,
        size: file.size,
        options: { signal }
      },
      this.#leaving([plan])
    )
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
    if (plan.blob) plan.origin = 'duplicate'
    return plan.blob !== undefined
  }

  /** The result that a plan would have. */
  #preview(plan: Plan): ImportResult {
    if (plan.kind === 'file' && plan.blob) plan.isTakenIn = this.#needsTakingIn(plan)
    if (plan.kind !== 'file' || plan.blob) return this.#outcome(plan).result
    const identity = this.#identity(plan)
    const isTwin = identity !== undefined && this.#previewed.has(identity)
    if (identity) this.#previewed.set(identity, true)
    return {
      path: plan.key,
      status: isTwin ? 'deduped' : 'added',
      size: plan.file.size,
      ...plan.replacement,
      ...placeOf(plan)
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
      return { result: { path, status: plan.isTakenIn ? 'updated' : 'unchanged', size, hashes } }
    }
    return {
      result: {
        path,
        status: STATUS[origin],
        size,
        hashes,
        ...plan.replacement,
        ...placeOf(plan)
      },
      update: { key, value }
    }
  }
}

const STATUS = { new: 'added', previous: 'updated', duplicate: 'deduped' } as const

function placeOf({ placement }: FilePlan): Pick<ImportResult, 'inPlace'> {
  return placement === 'in place' ? { inPlace: true } : {}
}

function lacksBlob(plan: Plan): plan is FilePlan {
  return plan.kind === 'file' && !plan.blob
}
