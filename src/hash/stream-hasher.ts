import { markHandled, noop } from '../util/async.js'
import type { Bytes } from '../util/bytes.js'
import type { FileTask } from '../util/progress.js'
import { getAlgorithm } from './algorithms.js'
import { loadEngines, type EngineSet, type HasherOptions } from './hasher.js'
import { pick, type Digested, type Hashes } from './hashes.js'
import { FINISH_LANE, START_LANE, UPDATE_LANE } from './workers/hash-jobs.js'
import { assignWorker, idleWorkers, POOL_SIZE, type PoolWorker } from './workers/pool.js'
import { copyInto, returnSlab, SLAB_SIZE, takeSlab } from './workers/slabs.js'

const SLABS_IN_FLIGHT = 4
/** Up to here, a trip to a worker would cost about as much as it saves. */
const INLINE_SIZE = SLAB_SIZE / 2

let lastLane = 0

/** One worker's share of a stream's algorithms. */
export interface Lane {
  readonly lane: number
  readonly worker: PoolWorker
  readonly cost: number
}

export interface StreamOptions extends HasherOptions {
  /** Whether the caller only waits for the hashes, so that they may take every core. */
  readonly everyCore?: boolean
  /** Hash on this thread, which holds no slab while the stream waits. */
  readonly inline?: boolean
}

/**
 * Hashes a stream of any length. Short content is hashed on this thread. Longer content gathers in
 * slabs of shared memory for the workers, each of which has its share of the algorithms.
 * It does not compare the length with `size`. Always call `close`.
 */
export class StreamHasher {
  length = 0
  readonly #inFlight: Promise<unknown>[] = []
  #lanes: Lane[] | null = null
  #slab: Buffer | null = null
  #filled = 0
  #inline: EngineSet | undefined

  constructor(
    private readonly names: readonly string[],
    private readonly options: StreamOptions = {}
  ) {}

  /**
   * Lets the caller read the next bytes straight to where they are hashed: into a slab, or on the
   * worker itself if one has all the algorithms. Both return how many bytes they read.
   */
  async updateFrom(
    readInto: (space: Buffer) => Promise<number>,
    readOnWorker: (lane: Lane) => Promise<number>
  ): Promise<number> {
    this.#lanes ??= this.#startLanes()
    const isShared = this.#lanes.length > 1
    const count = await (isShared ? readInto(this.#space) : readOnWorker(this.#lanes[0]!))
    if (isShared) await this.#advance(count)
    else this.length += count
    return count
  }

  async update(bytes: Uint8Array): Promise<void> {
    // Content that is announced as short, or is only counted, needs no slab.
    const { inline, size = Infinity } = this.options
    if (inline || this.names.length === 0 || size <= INLINE_SIZE) {
      this.#inline ??= (await loadEngines(this.names)).start(this.options)
      this.#inline.update(bytes)
      this.length += bytes.length
      return
    }
    for (let at = 0; at < bytes.length;) {
      const space = this.#space
      const part = bytes.subarray(at, at + space.length)
      copyInto(space, 0, part)
      at += part.length
      await this.#advance(part.length)
    }
  }

  async digest(): Promise<Digested> {
    const size = this.length
    if (!this.#lanes && this.#filled <= INLINE_SIZE) {
      const engines = this.#inline ?? (await loadEngines(this.names)).start(this.options)
      if (this.#slab) engines.update(this.#slab.subarray(0, this.#filled))
      return { size, hashes: engines.finish() }
    }
    if (this.#filled > 0) this.#send()
    const parts = await Promise.all(this.#finishLanes())
    return { size, hashes: pick(Object.assign({}, ...parts) as Hashes, this.names) }
  }

  close(): void {
    for (const part of this.#finishLanes()) part.catch(noop)
    if (this.#slab) returnSlab(this.#slab)
    this.#slab = null
  }

  get #space(): Buffer {
    this.#slab ??= takeSlab()
    return this.#slab.subarray(this.#filled)
  }

  async #advance(count: number): Promise<void> {
    this.length += count
    this.#filled += count
    if (this.#filled < SLAB_SIZE) return
    this.#send()
    if (this.#inFlight.length >= SLABS_IN_FLIGHT) await this.#inFlight.shift()
  }

  #send(): void {
    this.#lanes ??= this.#startLanes()
    const slab = this.#slab!
    const bytes = slab.subarray(0, this.#filled)
    const hashed = Promise.all(
      this.#lanes.map(({ lane, worker }) => worker.call(UPDATE_LANE, { lane, bytes }))
    )
    this.#inFlight.push(markHandled(hashed.then(() => returnSlab(slab))))
    this.#slab = null
    this.#filled = 0
  }

  #startLanes(): Lane[] {
    const { size, gitType, everyCore } = this.options
    const reserved = everyCore ? 0 : 1
    const count = Math.max(1, Math.min(this.names.length, idleWorkers() - reserved))
    return distribute(this.names, count).map(({ names, cost }) => {
      const worker = assignWorker(cost, POOL_SIZE - reserved)
      const lane = ++lastLane
      // A failure here is a dead worker, which fails every later call too.
      worker.call(START_LANE, { lane, names, options: { size, gitType } }).catch(noop)
      return { lane, worker, cost }
    })
  }

  #finishLanes(): Promise<Hashes>[] {
    return (this.#lanes?.splice(0) ?? []).map(({ lane, worker, cost }) =>
      worker.call(FINISH_LANE, lane).finally(() => (worker.load -= cost))
    )
  }
}

/** Deals algorithms into `count` shares of about equal cost, the slowest first. */
function distribute(names: readonly string[], count: number): { names: string[]; cost: number }[] {
  const shares = Array.from({ length: count }, () => ({ names: [] as string[], cost: 0 }))
  for (const { name, cost } of names.map(getAlgorithm).sort((a, b) => b.cost - a.cost)) {
    const lightest = shares.reduce((a, b) => (b.cost < a.cost ? b : a))
    lightest.names.push(name)
    // Whole numbers, so that a worker's load comes back to exactly zero.
    lightest.cost += Math.round(cost * 10)
  }
  return shares
}

export async function digestChunks(
  chunks: Bytes,
  names: readonly string[],
  options: StreamOptions & FileTask = {}
): Promise<Digested> {
  const hasher = new StreamHasher(names, options)
  try {
    for await (const chunk of chunks) {
      options.signal?.throwIfAborted()
      await hasher.update(chunk)
      options.onBytes?.(chunk.length)
    }
    return await hasher.digest()
  } finally {
    hasher.close()
  }
}

/**
 * Passes chunks through while hashing them. The last one is held back until `accept` has seen the
 * digests and not thrown, so nobody receives the whole of content that is refused.
 */
export async function* guardChunks(
  chunks: Bytes,
  names: readonly string[],
  options: StreamOptions & { readonly limit?: number },
  accept: (found: Digested) => void
): AsyncGenerator<Uint8Array> {
  const hasher = new StreamHasher(names, options)
  try {
    let held: Uint8Array | undefined
    for await (const chunk of chunks) {
      if (chunk.length === 0) continue
      await hasher.update(chunk)
      // Content that is too long must not deliver its announced length either.
      if (hasher.length > (options.limit ?? Infinity)) continue
      if (held) yield held
      held = chunk
    }
    accept(await hasher.digest())
    if (held) yield held
  } finally {
    hasher.close()
  }
}
