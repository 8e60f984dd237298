import { difference, sharedAlgorithms, type Fingerprint, type Hashes } from '../hash/hashes.js'
import { addTo, collect, concurrently } from '../util/async.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { Meter, sizeOfFile, type FileMeter, type TaskOptions } from '../util/progress.js'
import type { SourceFile } from './source.js'

/** A file of a source, and what has been found out about it so far. */
export interface Holding extends Fingerprint {
  readonly file: SourceFile
  hashes: Hashes
  /** Why its content could not be read, or could not be believed. */
  failure: HashesError | undefined
  /** Whether something has accounted for it. */
  claimed: boolean
  reading: Promise<void> | undefined
  meter: FileMeter | undefined
}

export interface InventoryOptions extends TaskOptions {
  /** Believe no recorded hash. */
  readonly deep?: boolean
}

/** Files that lack some set of hashes, by size. A promise stands for those being read. */
type Backlog = Map<number | undefined, Holding[] | Promise<void>>

/** A source's files in memory, to be found by content. Each is read only when it has to be. */
export class Inventory {
  readonly holdings: Holding[] = []
  filesRead = 0
  readonly #deep: boolean
  readonly #meter: Meter
  readonly #backlogs = new Map<string, Backlog>()
  /** By algorithm, each made when it is first asked for. */
  readonly #byDigest = new Map<string, Map<string, Holding[]>>()

  private constructor(options: InventoryOptions) {
    this.#deep = options.deep ?? false
    this.#meter = new Meter(options)
  }

  static async of(files: AsyncIterable<SourceFile>, options: InventoryOptions): Promise<Inventory> {
    const inventory = new Inventory(options)
    for await (const file of files) {
      options.signal?.throwIfAborted()
      const { size, recorded, problem: failure } = file
      const hashes = options.deep ? {} : recorded
      inventory.holdings.push({
        file,
        size,
        hashes,
        failure,
        claimed: false,
        reading: undefined,
        meter: undefined
      })
      inventory.#meter.expect(size ?? 0)
    }
    return inventory
  }

  /** Which of `names` must be computed before a file can be compared by them. */
  lacking({ file, hashes, failure }: Holding, names: readonly string[]): string[] {
    if (failure || (!this.#deep && names.some((name) => name in file.recorded))) return []
    return names.filter((name) => !(name in hashes))
  }

  /** Computes hashes of a file. If it cannot be read, that becomes its `failure`. */
  learn(holding: Holding, names: readonly string[], signal?: AbortSignal): Promise<void> {
    const read = async (): Promise<void> => {
      const missing = names.filter((name) => !(name in holding.hashes))
      if (missing.length === 0 || holding.failure) return
      const { onBytes, done } = this.#meterOf(holding)
      try {
        const { hashes } = await holding.file.digest(missing, { signal, onBytes })
        for (const [name, index] of this.#byDigest) {
          if (name in hashes && !(name in holding.hashes)) addTo(index, hashes[name]!, holding)
        }
        holding.hashes = { ...holding.hashes, ...hashes }
      } catch (error) {
        holding.failure = fileFailure(error)
      } finally {
        if (holding.failure?.code !== 'BLOCK_NOT_AVAILABLE') this.filesRead++
        done()
      }
    }
    return (holding.reading = holding.reading?.then(read) ?? read())
  }

  /** Reads the files that could hold `content` but cannot be compared yet, if there are any. */
  prepareFor(content: Fingerprint, signal?: AbortSignal): Promise<unknown> | undefined {
    const names = Object.keys(content.hashes)
    const backlog = this.#backlogFor(names)
    if (backlog.size === 0 || (content.size !== undefined && !backlog.has(content.size))) return

    const sizes = content.size === undefined ? [...backlog.keys()] : [content.size]
    const entries = sizes.map((size) => backlog.get(size)!)
    const unread = entries.filter((entry) => Array.isArray(entry)).flat()
    const learn = (holding: Holding, stop: AbortSignal): Promise<void> =>
      this.learn(holding, names, stop)
    const read = collect(concurrently(unread, learn, { sizeOf: sizeOfFile, signal }))
    const done = Promise.all([read, ...new Set(entries.filter((entry) => !Array.isArray(entry)))])
    const settled = done.then(() => sizes.forEach((size) => backlog.delete(size)))
    if (unread.length > 0) for (const size of sizes) backlog.set(size, settled)
    return settled
  }

  /** The files known to have a digest. Claimed ones give way to others. */
  withDigest(algorithm: string, digest: string): readonly Holding[] {
    let index = this.#byDigest.get(algorithm)
    if (!index) {
      this.#byDigest.set(algorithm, (index = new Map<string, Holding[]>()))
      for (const holding of this.holdings) {
        if (algorithm in holding.hashes) addTo(index, holding.hashes[algorithm]!, holding)
      }
    }
    const holdings = index.get(digest) ?? []
    // Dropping them keeps thousands of identical files from costing their number squared.
    while (holdings.length > 1 && holdings.at(-1)!.claimed) holdings.pop()
    return holdings
  }

  /** Counts a file as done, for the progress report. */
  finish(holding: Holding): void {
    this.#meterOf(holding).done()
  }

  #meterOf(holding: Holding): FileMeter {
    return (holding.meter ??= this.#meter.file(holding.file.path, holding.size ?? 0))
  }

  #backlogFor(names: readonly string[]): Backlog {
    const key = names.join()
    const known = this.#backlogs.get(key)
    if (known) return known
    const backlog = new Map<number | undefined, Holding[]>()
    for (const holding of this.holdings) {
      if (this.lacking(holding, names).length > 0) addTo(backlog, holding.size, holding)
    }
    this.#backlogs.set(key, backlog)
    return backlog
  }
}

/** The algorithms by which a file is known to hold `content`: none if anything disagrees. */
export function agreement(content: Fingerprint, holding: Holding): string[] {
  const disproved = holding.failure && holding.failure.code !== 'BLOCK_NOT_AVAILABLE'
  if (disproved || difference(content, holding)) return []
  return sharedAlgorithms(content.hashes, holding.hashes)
}
