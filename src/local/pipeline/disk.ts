// Decides where the pipeline's calls run, and how many at once.

import { HAS_THREADS } from '#hash-host'
import { JobQueue } from '../../hash/workers/job-queue.js'
import type { Job } from '../../hash/workers/job.js'
import { onWorker, POOL_SIZE } from '../../hash/workers/pool.js'
import { KiB, MiB } from '../../util/bytes.js'
import { invalidArgument, isCount } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import type { FileTask } from '../../util/progress.js'
import { slots } from '../../util/slots.js'
import { openFileShare } from '../platform/open-files.js'
import { callEach, errorFrom, IMPORT_AND_CALL, type Answers } from './calls.js'

/** What every task on local files takes. */
export interface DiskOptions {
  /**
   * How many local files to work on at once, from 1 to 64. By default that is a small one for each core,
   * more on a disk that keeps us waiting, and two large ones.
   */
  readonly jobs?: number
}

/** Files up to this size are read and written whole, many to a batch. Larger ones are streamed. */
export const SMALL_FILE = 2 * MiB
const BATCH_BYTES = 2 * SMALL_FILE

const MOST_JOBS = 64
/** Node makes async calls on a pool of this many threads. Any more would only wait in line there. */
const ASYNC_CALLS = Math.min(Math.max(Number(process.env.UV_THREADPOOL_SIZE) || 4, 1), MOST_JOBS)
/** A worker has a second batch at hand when it ends one. */
const WORKER_BATCHES = 2 * POOL_SIZE
/** Fewer calls are over before a worker could start. */
const FIRST_CALLS = 64
/** More would make a spinning disk seek between them. */
const LARGE_FILES = 2
/** A batch should take long enough to be worth its message, and no longer, so that threads share the work. */
const BATCH = { milliseconds: 20, firstCalls: 4, mostCalls: 256 }
/** A call that takes longer was not answered from memory. So many bytes count as one more call. */
const PROMPT_MS = 0.5
const BYTES_IN_A_CALL = 64 * KiB
const SLOWNESS = { slow: 3, most: 8 }

/** Runs a batch whose turn has come. An error among the results fails that one call. */
export type RunBatch<Input, Output> = (
  inputs: Input[],
  bytes?: number
) => Promise<(Output | Error)[]>

/** How items of one kind become the inputs of a call, and its outputs their results. */
export interface Batching<Item, Result, Input, Output> {
  readonly job: Job<Input, Output>
  readonly run: (items: Item[], runBatch: RunBatch<Input, Output>) => Promise<(Result | Error)[]>
  readonly sizeOf: (item: Item) => number
  readonly folderOf?: (item: Item) => string
}

interface Turn {
  /** The folder that it writes in. The kernel lets one thread at a time add a name there. */
  readonly folder: string | undefined
  readonly start: (onWorker: boolean) => void
}

const disks = new Map<number | undefined, Disk>()

/**
 * Batches go to the hashing workers, which block. While those report that they wait for the disk, as on
 * a network share, further batches run beside them with async calls.
 */
export class Disk {
  readonly #largeFiles: ReturnType<typeof slots>
  /** A `JobQueue` for each job. */
  readonly #queues = new Map<unknown, unknown>()
  readonly #batchSizes = new Map<unknown, number>()
  readonly #waiting: Turn[] = []
  readonly #running = new Set<Turn>()
  #onWorkers = 0
  #calls = 0
  /** Rises with each slow batch and falls with each prompt one, so that one hiccup changes nothing. */
  #slowness = SLOWNESS.slow

  private constructor(private readonly jobs: number | undefined) {
    this.#largeFiles = slots(jobs ?? LARGE_FILES)
  }

  /** Tasks with the same options share their threads. */
  static for({ jobs }: DiskOptions = {}): Disk {
    if (jobs !== undefined && !(isCount(jobs) && jobs >= 1 && jobs <= MOST_JOBS))
      throw invalidArgument(`the "jobs" option (--jobs) must be from 1 to ${MOST_JOBS}`)
    return getOrCreate(disks, jobs, () => new Disk(jobs))
  }

  /** Makes a call for each input, in batches with others. Errors keep their fields, but not their class. */
  call<Input, Output>(
    job: Job<Input, Output>,
    inputs: readonly Input[]
  ): Promise<(Output | Error)[]> {
    type Item = FileTask & { input: Input }
    const run = (items: Item[], runBatch: RunBatch<Input, Output>): ReturnType<typeof runBatch> =>
      runBatch(items.map(({ input }) => input))
    return this.add(
      { job, run, sizeOf: () => 0 },
      inputs.map((input) => ({ input }))
    )
  }

  /** Adds items to the next batches. They share one signal, and are passed over if that fires first. */
  add<Item extends FileTask, Result, Input, Output>(
    { job, run, sizeOf, folderOf }: Batching<Item, Result, Input, Output>,
    items: readonly Item[]
  ): Promise<(Result | Error)[]> {
    const queue = getOrCreate(this.#queues, job, () => {
      const runInTurn = (items: Item[]): Promise<(Result | Error | undefined)[]> =>
        this.#inTurn(job, folderOf?.(items[0]!), (runBatch) =>
          unlessAborted(items, (wanted) => run(wanted, runBatch))
        )
      const batchSize = (): number => this.#batchSizes.get(job) ?? BATCH.firstCalls
      return new JobQueue(runInTurn, sizeOf, BATCH_BYTES, batchSize)
    }) as JobQueue<Item, Result>
    return queue.add(items, items[0]?.signal)
  }

  /** Waits until a batch can run, so that `use` takes memory for it only then. */
  async #inTurn<Input, Output, T>(
    job: Job<Input, Output>,
    folder: string | undefined,
    use: (run: RunBatch<Input, Output>) => Promise<T>
  ): Promise<T> {
    let turn!: Turn
    const isOnWorker = await new Promise<boolean>((start) => {
      this.#waiting.push((turn = { folder, start }))
      this.#startTurns()
    })
    try {
      return await use(async (inputs, bytes = 0) => {
        const calls = { url: job.url, name: job.run.name, inputs }
        this.#calls += inputs.length + bytes / BYTES_IN_A_CALL
        const answers = await (isOnWorker
          ? onWorker(IMPORT_AND_CALL, calls, POOL_SIZE)
          : callEach(job.run, inputs))
        if (isOnWorker) this.#adapt(job, answers, bytes)
        for (const [at, failure] of answers.failures) answers.outputs[at] = errorFrom(failure)
        return answers.outputs as (Output | Error)[]
      })
    } finally {
      this.#running.delete(turn)
      if (isOnWorker) this.#onWorkers--
      this.#startTurns()
    }
  }

  /** Runs `work`, which streams a file. If that is large, it waits its turn. Such work must not nest. */
  streaming<T>(size: number, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    return size > SMALL_FILE ? this.#largeFiles(work, signal) : work()
  }

  #startTurns(): void {
    const isStarting = this.#calls < FIRST_CALLS
    const isSlow = this.#slowness >= SLOWNESS.slow
    const wanted = this.jobs ?? (isStarting || isSlow ? POOL_SIZE + ASYNC_CALLS : WORKER_BATCHES)
    const limit = Math.min(wanted, openFileShare())
    const workerLimit = isStarting ? 0 : isSlow ? POOL_SIZE : WORKER_BATCHES
    while (this.#waiting.length > 0 && this.#running.size < limit) {
      const taken = new Set([...this.#running].map(({ folder }) => folder))
      const next = this.#waiting.findIndex(({ folder }) => !folder || !taken.has(folder))
      const turn = this.#waiting.splice(Math.max(0, next), 1)[0]!
      const isOnWorker = HAS_THREADS && this.#onWorkers < workerLimit
      if (isOnWorker) this.#onWorkers++
      this.#running.add(turn)
      turn.start(isOnWorker)
    }
  }

  /** Only a worker's time tells, since the calling thread's includes whatever else it did. */
  #adapt(job: unknown, { outputs: { length: calls }, milliseconds }: Answers, bytes: number): void {
    const fitting = Math.round((calls * BATCH.milliseconds) / milliseconds)
    this.#batchSizes.set(job, Math.max(1, Math.min(fitting, BATCH.mostCalls)))
    const isPrompt = milliseconds < (calls + bytes / BYTES_IN_A_CALL) * PROMPT_MS
    this.#slowness = Math.max(0, Math.min(this.#slowness + (isPrompt ? -1 : 1), SLOWNESS.most))
  }
}

/** Runs those items of a batch that are still wanted. The others give undefined. */
async function unlessAborted<Item extends FileTask, Result>(
  items: Item[],
  run: (wanted: Item[]) => Promise<Result[]>
): Promise<(Result | undefined)[]> {
  const isWanted = items.map(({ signal }) => !signal?.aborted)
  if (!isWanted.includes(false)) return run(items)
  const wanted = items.filter((_, at) => isWanted[at])
  const results = wanted.length > 0 ? await run(wanted) : []
  let next = 0
  return isWanted.map((was) => (was ? results[next++] : undefined))
}
