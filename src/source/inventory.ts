import { difference, sharedAlgorithms, type Fingerprint, type Hashes } from '../hash/hashes.js'
import type { DigestRequest } from '../local/pipeline/read.js'
import { drain, noop } from '../util/async.js'
import { mapAll } from '../util/batches.js'
import { fileFailure, type HashesError } from '../util/errors.js'
import { eachBatch } from '../util/many-files.js'
import { getOrCreate } from '../util/maps.js'
import { counting, Meter, sizeOfFile, type FileMeter, type TaskOptions } from '../util/progress.js'
import { Column } from '../util/spill/column.js'
import { SpillList } from '../util/spill/list.js'
import { SpillGroups } from '../util/spill/map.js'
import { digestAll, fileCodec, NO_HASHES, type SourceFile } from './source.js'

/** What has been found out about an inventory's files, by their numbers. */
interface Findings {
  readonly isDeep: boolean
  readonly hashes: SpillList<Hashes>
  readonly failures: Map<number, HashesError>
}

/** A file of a source, and what is known of it now. Tell two apart by `number`, never by identity. */
export class InventoryItem implements Fingerprint {
  constructor(
    readonly file: SourceFile,
    /** Its place in the inventory. */
    readonly number: number,
    private readonly findings: Findings
  ) {}

  get size(): number | undefined {
    return this.file.size
  }

  get hashes(): Hashes {
    const { hashes, isDeep } = this.findings
    return hashes.at(this.number) ?? (isDeep ? NO_HASHES : this.file.recorded)
  }

  /** Why its content could not be read, or could not be believed. */
  get failure(): HashesError | undefined {
    return this.file.problem ?? this.findings.failures.get(this.number)
  }
}

/** How far to trust a source. */
export interface InventoryOptions extends TaskOptions {
  /** Read a drive's content, and trust none of its recorded hashes. */
  readonly deep?: boolean
}

interface ItemRequest extends DigestRequest<SourceFile> {
  readonly item: InventoryItem
}

/** The files that lack some set of hashes. */
interface Unhashed {
  readonly bySize: SpillGroups
  /** By size, or under undefined for all sizes: the reading, which becomes null once it is done. */
  readonly readings: Map<number | undefined, Promise<void> | null>
}

/** A source's files, to be found by content. Each is read only when it has to be. */
export class Inventory {
  filesRead = 0
  readonly #files = new SpillList(fileCodec())
  readonly #findings: Findings
  readonly #readings = new Map<number, Promise<void>>()
  readonly #meter: Meter
  readonly #isMetered = new Column(Uint8Array)
  readonly #unhashed = new Map<string, Unhashed>()
  /** By algorithm, each made when it is first asked for. */
  readonly #byDigest = new Map<string, SpillGroups>()

  private constructor(options: InventoryOptions) {
    this.#findings = { isDeep: options.deep ?? false, hashes: new SpillList(), failures: new Map() }
    this.#meter = new Meter(options)
  }

  /** `onItem` sees each file as it is listed, which spares a caller reading them all again. */
  static async of(
    batches: AsyncIterable<readonly SourceFile[]>,
    options: InventoryOptions,
    onItem: (item: InventoryItem) => void = noop
  ): Promise<Inventory> {
    const inventory = new Inventory(options)
    const count = counting(options, 'listing')
    for await (const batch of batches) {
      options.signal?.throwIfAborted()
      for (const file of batch) {
        onItem(new InventoryItem(file, inventory.#files.push(file), inventory.#findings))
        inventory.#meter.expect(sizeOfFile(file))
      }
      count(batch.length)
    }
    return inventory
  }

  get length(): number {
    return this.#files.length
  }

  item(number: number): InventoryItem {
    return new InventoryItem(this.#files.at(number)!, number, this.#findings)
  }

  /** All of the files, or those with these numbers. */
  *items(numbers?: Iterable<number>): Generator<InventoryItem> {
    if (numbers) for (const number of numbers) yield this.item(number)
    else for (let number = 0; number < this.length; number++) yield this.item(number)
  }

  /** Which of `names` must be computed before a file can be compared by them. */
  missingHashes({ file, hashes, failure }: InventoryItem, names: readonly string[]): string[] {
    if (failure || (!this.#findings.isDeep && names.some((name) => name in file.recorded)))
      return []
    return names.filter((name) => !(name in hashes))
  }

  /** Computes hashes of a file. If it cannot be read, that becomes its `failure`. */
  computeHashes(
    item: InventoryItem,
    names: readonly string[],
    signal?: AbortSignal
  ): Promise<void> {
    const earlier = this.#readings.get(item.number)
    if (earlier) return earlier.then(() => this.computeHashes(item, names, signal))
    return this.computeAll([{ item, names }], signal)
  }

  /** The same for a batch of files. It passes over those that are being read already. */
  computeAll(
    wanted: readonly { readonly item: InventoryItem; readonly names: readonly string[] }[],
    signal?: AbortSignal
  ): Promise<void> {
    const requests = new Map<number, ItemRequest>()
    for (const { item, names } of wanted) {
      const { number, file, hashes, failure } = item
      const missing = names.filter((name) => !(name in hashes))
      if (missing.length > 0 && !failure && !this.#readings.has(number) && !requests.has(number))
        requests.set(number, { item, file, names: missing })
    }
    if (requests.size === 0) return Promise.resolve()
    const reading = this.#digest([...requests.values()], signal).finally(() => {
      for (const number of requests.keys()) this.#readings.delete(number)
    })
    for (const number of requests.keys()) this.#readings.set(number, reading)
    return reading
  }

  async #digest(requests: readonly ItemRequest[], signal?: AbortSignal): Promise<void> {
    const { onBytes, done } = this.#meterOf(requests.map(({ item }) => item))
    const results = await digestAll(requests, { signal, onBytes }).finally(done)
    for (const [at, found] of results.entries()) {
      const { number, hashes: known } = requests[at]!.item
      this.#noteReading(number, found instanceof Error ? found : undefined)
      if (found instanceof Error) continue
      for (const [name, index] of this.#byDigest)
        if (name in found.hashes && !(name in known)) index.add(found.hashes[name]!, number)
      this.#findings.hashes.set(number, Object.assign({}, known, found.hashes))
    }
  }

  /** Hands a file's content to `use`. If it cannot be read, that becomes its `failure`. */
  async scan(
    item: InventoryItem,
    use: (bytes: Uint8Array) => void,
    signal?: AbortSignal
  ): Promise<void> {
    if (item.failure) return
    const { onBytes, done } = this.#meterOf([item])
    try {
      for await (const bytes of item.file.read({ signal, onBytes })) use(bytes)
      this.#noteReading(item.number)
    } catch (error) {
      this.#noteReading(item.number, fileFailure(error))
    } finally {
      done()
    }
  }

  /** Reads the files that could have `content` but cannot be compared yet, if there are any. */
  hashCandidates(content: Fingerprint, signal?: AbortSignal): Promise<unknown> | undefined {
    const names = Object.keys(content.hashes)
    const { size } = content
    const { bySize, readings } = this.#unhashedBy(names)
    if (bySize.size === 0 || (size !== undefined && !bySize.has(String(size)))) return undefined
    const read = async (): Promise<void> => {
      const items = this.items(size === undefined ? undefined : bySize.get(String(size)))
      const isLacking = (item: InventoryItem): boolean => this.missingHashes(item, names).length > 0
      const hash = async (batch: InventoryItem[], stop: AbortSignal): Promise<void> => {
        await this.computeAll(
          batch.filter(isLacking).map((item) => ({ item, names })),
          stop
        )
        // Those that it passed over.
        await mapAll(batch.filter(isLacking), (item) => this.computeHashes(item, names, stop))
      }
      await drain(eachBatch([items], hash, { sizeOf: sizeOfFile, signal }))
      readings.set(size, null)
    }
    return getOrCreate(readings, readings.has(undefined) ? undefined : size, read) ?? undefined
  }

  /** The files known to have a digest, if there are any. */
  withDigest(algorithm: string, digest: string): Iterable<InventoryItem> | undefined {
    const index = getOrCreate(this.#byDigest, algorithm, () => {
      const created = new SpillGroups()
      for (const { hashes, number } of this.items())
        if (algorithm in hashes) created.add(hashes[algorithm]!, number)
      return created
    })
    return index.has(digest) ? this.items(index.get(digest)) : undefined
  }

  /** Counts a file as done, for the progress report. */
  finish(number: number): void {
    if (!this.#isMetered.at(number)) this.#meterOf([this.item(number)]).done()
  }

  #noteReading(number: number, failure?: HashesError): void {
    if (failure) this.#findings.failures.set(number, failure)
    if (failure?.code !== 'BLOCK_NOT_AVAILABLE') this.filesRead++
  }

  /** A file counts once, however often it is read. */
  #meterOf(items: readonly InventoryItem[]): FileMeter {
    const first = items.filter(({ number }) => !this.#isMetered.at(number))
    for (const { number } of first) this.#isMetered.set(number, 1)
    return this.#meter.batch(first.map(({ file }) => file))
  }

  #unhashedBy(names: readonly string[]): Unhashed {
    return getOrCreate(this.#unhashed, names.join(), () => {
      const bySize = new SpillGroups()
      for (const item of this.items())
        if (this.missingHashes(item, names).length > 0) bySize.add(String(item.size), item.number)
      return { bySize, readings: new Map() }
    })
  }
}

/** The algorithms by which a file is known to have `content`: none if anything disagrees. */
export function matchingAlgorithms(content: Fingerprint, item: InventoryItem): string[] {
  const disproved = item.failure && item.failure.code !== 'BLOCK_NOT_AVAILABLE'
  if (disproved || difference(content, item)) return []
  return sharedAlgorithms(content.hashes, item.hashes)
}
