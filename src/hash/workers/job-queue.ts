import { KiB, MiB } from '../../util/bytes.js'

const JOB_ITEMS = 64
/** What it costs to handle one more file, as a number of bytes hashed. */
const ITEM_OVERHEAD = 16 * KiB
/** Less work than this is done sooner on this thread than a worker can start. */
const INLINE_BYTES = 4 * MiB

interface Waiting<Item, Result> {
  readonly item: Item
  readonly signal: AbortSignal | undefined
  readonly resolve: (result: Result) => void
  readonly reject: (error: unknown) => void
}

/** Runs a job. With `inline`, it hashes on this thread. An error among its results fails that one item,
 * and undefined is for one that was passed over since its signal has fired. */
type RunJob<Item, Result> = (
  items: Item[],
  inline: boolean
) => Promise<(Result | Error | undefined)[]>

/** Gathers small pieces of work into jobs, since a trip to a worker costs more than one of them. */
export class JobQueue<Item, Result> {
  #waiting: Waiting<Item, Result>[] = []
  #bytes = 0
  #workDone = 0
  #scheduled = false

  /** Only a job of one item is ever larger than `jobBytes`. */
  constructor(
    private readonly run: RunJob<Item, Result>,
    private readonly jobBytes: number,
    private readonly jobItems = (): number => JOB_ITEMS
  ) {}

  /** A job goes when it is full, or else when the event loop next turns. */
  add(item: Item, size: number, signal?: AbortSignal): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.#waiting.length > 0 && this.#bytes + size > this.jobBytes) this.#dispatch()
      this.#bytes += size
      this.#workDone += size + ITEM_OVERHEAD
      this.#waiting.push({ item, signal, resolve, reject })
      if (this.#waiting.length >= this.jobItems()) return this.#dispatch()
      if (this.#scheduled) return
      this.#scheduled = true
      setImmediate(() => {
        this.#scheduled = false
        if (this.#waiting.length > 0) this.#dispatch()
      })
    })
  }

  #dispatch(): void {
    const job = this.#waiting
    this.#waiting = []
    this.#bytes = 0
    const items = job.map(({ item }) => item)
    this.run(items, this.#workDone < INLINE_BYTES).then(
      (results) =>
        results.forEach((result, at) => {
          const { signal, resolve, reject } = job[at]!
          if (result === undefined) reject(signal?.reason)
          else if (result instanceof Error) reject(result)
          else resolve(result)
        }),
      (error: unknown) => job.forEach(({ reject }) => reject(error))
    )
  }
}
