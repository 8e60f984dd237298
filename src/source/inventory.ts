import { difference, sharedAlgorithms, type Fingerprint, type Hashes } from '../hash/hashes.js'
import { digestBatch, type Wanted } from '../local/digest-file.js'
import { collect, concurrently, noop } from '../util/async.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { addTo, getOrCreate } from '../util/maps.js'
import { Meter, sizeOfFile, type FileMeter, type TaskOptions } from '../util/progress.js'
import { NO_HASHES, type SourceFile } from './source.js'

/** A file of a source, and what has been found out about it so far. */
export interface InventoryItem extends Fingerprint {
  readonly file: SourceFile
  /** Its place in the inventory. */
  readonly number: number
  hashes: Hashes
  /** Why its content could not be read, or could not be believed. */
  failure: HashesError | undefined
  reading: Promise<void> | undefined
  meter: FileMeter | undefined
}

/** Hashes that are to be computed of a file. */
export interface HashRequest {
  readonly item: InventoryItem
  readonly names: readonly string[]
}

/** How far to trust a source. */
export interface InventoryOptions extends TaskOptions {
  /** Read a drive's content, and trust none of its recorded hashes. */
  readonly deep?: boolean
}

/** Files that lack some set of hashes, by size. A promise stands for those being read. */
type Unhashed = Map<number | undefined, InventoryItem[] | Promise<void>>

const NONE: readonly InventoryItem[] = []

/** A source's files in memory, to be found by content. Each is read only when it has to be. */
export class Inventory {
  readonly items: InventoryItem[] = []
  filesRead = 0
  readonly #deep: boolean
  readonly #meter: Meter
  readonly #unhashed = new Map<string, Unhashed>()
  /** By algorithm, each made when it is first asked for. */
  readonly #byDigest = new Map<string, Map<string, InventoryItem[]>>()

  private constructor(options: InventoryOptions) {
    this.#deep = options.deep ?? false
    this.#meter = new Meter(options)
  }

  static async of(
    batches: AsyncIterable<readonly SourceFile[]>,
    options: InventoryOptions
  ): Promise<Inventory> {
    const inventory = new Inventory(options)
    for await (const batch of batches) {
      options.signal?.throwIfAborted()
      for (const file of batch) inventory.#add(file)
    }
    return inventory
  }

  #add(file: SourceFile): void {
    const { size, recorded, problem: failure } = file
    const number = this.items.length
    const hashes = this.#deep ? NO_HASHES : recorded
    this.items.push({ file, number, size, hashes, failure, reading: undefined, meter: undefined })
    this.#meter.expect(size ?? 0)
  }

  /** Which of `names` must be computed before a file can be compared by them. */
  missingHashes({ file, hashes, failure }: InventoryItem, names: readonly string[]): string[] {
    if (failure || (!this.#deep && names.some((name) => name in file.recorded))) return []
    return names.filter((name) => !(name in hashes))
  }

  /** Computes hashes of a file. If it cannot be read, that becomes its `failure`. */
  computeHashes(
    item: InventoryItem,
    names: readonly string[],
    signal?: AbortSignal
  ): Promise<void> {
    const compute = async (): Promise<void> => {
      const missing = names.filter((name) => !(name in item.hashes))
      if (missing.length === 0) return
      await this.#read(item, async (onBytes) => {
        this.#addHashes(item, (await item.file.digest(missing, { signal, onBytes })).hashes)
      })
    }
    item.reading = item.reading?.then(compute) ?? compute()
    return item.reading
  }

  /** Hashes small plain files that nothing has read yet. The rest are left to `computeHashes`. */
  prefetch(requests: readonly HashRequest[]): Promise<void> {
    const unread = new Map<InventoryItem, Wanted>()
    for (const { item, names } of requests) {
      const { local } = item.file
      if (local && !item.reading && !unread.has(item)) unread.set(item, { file: local, names })
    }
    const reading = digestBatch([...unread.keys()], {
      wanted: (item) => unread.get(item),
      onDigest: (item, { hashes }) => {
        this.#addHashes(item, hashes)
        this.finish(item)
        this.filesRead++
      },
      alone: noop
    }).then(noop)
    for (const item of unread.keys()) item.reading = reading
    return reading
  }

  #addHashes(item: InventoryItem, hashes: Hashes): void {
    for (const [name, index] of this.#byDigest) {
      if (name in hashes && !(name in item.hashes)) addTo(index, hashes[name]!, item)
    }
    item.hashes = Object.assign({}, item.hashes, hashes)
  }

  /** Hands a file's content to `use`. If it cannot be read, that becomes its `failure`. */
  scan(item: InventoryItem, use: (bytes: Uint8Array) => void, signal?: AbortSignal): Promise<void> {
    return this.#read(item, async (onBytes) => {
      for await (const bytes of item.file.read({ signal, onBytes })) use(bytes)
    })
  }

  /** Reads the files that could have `content` but cannot be compared yet, if there are any. */
  hashCandidates(content: Fingerprint, signal?: AbortSignal): Promise<unknown> | undefined {
    const names = Object.keys(content.hashes)
    const unhashed = this.#unhashedBy(names)
    if (unhashed.size === 0 || (content.size !== undefined && !unhashed.has(content.size))) return

    const sizes = content.size === undefined ? [...unhashed.keys()] : [content.size]
    const entries = sizes.map((size) => unhashed.get(size)!)
    const unread = entries.filter((entry) => Array.isArray(entry)).flat()
    const computeHashes = (item: InventoryItem, stop: AbortSignal): Promise<void> =>
      this.computeHashes(item, names, stop)
    const read = collect(concurrently(unread, computeHashes, { sizeOf: sizeOfFile, signal }))
    const done = Promise.all([read, ...new Set(entries.filter((entry) => !Array.isArray(entry)))])
    const settled = done.then(() => sizes.forEach((size) => unhashed.delete(size)))
    if (unread.length > 0) for (const size of sizes) unhashed.set(size, settled)
    return settled
  }

  /** The files known to have a digest. */
  withDigest(algorithm: string, digest: string): readonly InventoryItem[] {
    const index = getOrCreate(this.#byDigest, algorithm, () => {
      const created = new Map<string, InventoryItem[]>()
      for (const item of this.items)
        if (algorithm in item.hashes) addTo(created, item.hashes[algorithm]!, item)
      return created
    })
    return index.get(digest) ?? NONE
  }

  /** Counts a file as done, for the progress report. */
  finish(item: InventoryItem): void {
    this.#meterOf(item).done()
  }

  async #read(
    item: InventoryItem,
    read: (onBytes: FileMeter['onBytes']) => Promise<void>
  ): Promise<void> {
    if (item.failure) return
    const { onBytes, done } = this.#meterOf(item)
    try {
      await read(onBytes)
    } catch (error) {
      item.failure = fileFailure(error)
    } finally {
      done()
    }
    if (item.failure?.code !== 'BLOCK_NOT_AVAILABLE') this.filesRead++
  }

  #meterOf(item: InventoryItem): FileMeter {
    item.meter ??= this.#meter.file(item.file.path, item.size ?? 0)
    return item.meter
  }

  #unhashedBy(names: readonly string[]): Unhashed {
    return getOrCreate(this.#unhashed, names.join(), () => {
      const bySize = new Map<number | undefined, InventoryItem[]>()
      for (const item of this.items)
        if (this.missingHashes(item, names).length > 0) addTo(bySize, item.size, item)
      return bySize
    })
  }
}

/** The algorithms by which a file is known to have `content`: none if anything disagrees. */
export function matchingAlgorithms(content: Fingerprint, item: InventoryItem): string[] {
  const disproved = item.failure && item.failure.code !== 'BLOCK_NOT_AVAILABLE'
  if (disproved || difference(content, item)) return []
  return sharedAlgorithms(content.hashes, item.hashes)
}
