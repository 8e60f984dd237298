import { KiB, MiB } from '../../util/bytes.js'
import { BATCH_FILES } from '../../util/many-files.js'

/** What it costs to handle one more file, as a number of bytes hashed. */
const ITEM_OVERHEAD = 16 * KiB
/** Less work than this is done sooner on this thread than a worker can start. */
const INLINE_BYTES = 4 * MiB

/** One caller's items, whose results come from one job or from several. */
interface Order<Result> {
  readonly results: (Result | Error)[]
  left: number
  readonly signal: AbortSignal | undefined
  readonly resolve: (results: (Result | Error)[]) => void
  readonly reject: (error: unknown) => void
  failure?: { readonly cause: unknown }
}

/**
 * Runs a job. With `inline`, it hashes on this thread. An error among its results fails that one item,
 * and undefined is for one that was passed over since its signal has fired.
 */
type RunJob<Item, Result> = (
  items: Item[],
  inline: boolean
) => Promise<(Result | Error | undefined)[]>

/** Gathers small pieces of work into jobs, since a trip to a worker costs more than one of them. */
export class JobQueue<Item, Result> {
  #items: Item[] = []
  /** For each item, where its result belongs. */
  #places: (readonly [Order<Result>, number])[] = []
  #bytes = 0
  #workDone = 0
  #scheduled = false

  /** Only a job of one item is ever larger than `jobBytes`. */
  constructor(
    private readonly run: RunJob<Item, Result>,
    private readonly sizeOf: (item: Item) => number,
    private readonly jobBytes: number,
    private readonly jobItems = (): number => BATCH_FILES
  ) {}

  /** Gives a result or an error for each item. A job goes when it is full, or else when the event loop next turns. */
  add(items: readonly Item[], signal?: AbortSignal): Promise<(Result | Error)[]> {
    if (items.length === 0) return Promise.resolve([])
    return new Promise((resolve, reject) => {
      const results = new Array<Result | Error>(items.length)
      const order = { results, left: items.length, signal, resolve, reject }
      for (const [at, item] of items.entries()) {
        const size = this.sizeOf(item)
        if (this.#bytes + size > this.jobBytes) this.#dispatch()
        this.#bytes += size
        this.#workDone += size + ITEM_OVERHEAD
        this.#places.push([order, at])
        if (this.#items.push(item) >= this.jobItems()) this.#dispatch()
      }
      if (this.#scheduled) return
      this.#scheduled = true
      setImmediate(() => {
        this.#scheduled = false
        this.#dispatch()
      })
    })
  }

  #dispatch(): void {
    const [items, places] = [this.#items, this.#places]
    if (items.length === 0) return
    this.#items = []
    this.#places = []
    this.#bytes = 0
    function settle(results: (Result | Error | undefined)[], cause?: unknown): void {
      for (const [number, [order, at]] of places.entries()) {
        const result = results[number]
        if (result !== undefined) order.results[at] = result
        else order.failure ??= { cause: cause ?? order.signal?.reason }
        if (--order.left > 0) continue
        if (order.failure) order.reject(order.failure.cause)
        else order.resolve(order.results)
      }
    }
    this.run(items, this.#workDone < INLINE_BYTES).then(settle, (cause) => settle([], cause))
  }
}
