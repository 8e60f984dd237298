// The threads that wait for a disk. Hashing has a pool of its own, so these do little else.

import { JobQueue } from '../../hash/workers/job-queue.js'
import type { Job } from '../../hash/workers/job.js'
import { POOL_SIZE, PoolWorker } from '../../hash/workers/pool.js'
import { KiB, MiB } from '../../util/bytes.js'
import { invalidArgument, isCount } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import { slots } from '../../util/slots.js'
import { CALL_EACH, type Answers } from './blocking.js'

/** What every task on local files takes. */
export interface DiskOptions {
  /**
   * How many local files to work on at once, from 1 to 64. By default that is a few small ones, or up
   * to 24 on a disk that keeps us waiting, and two large ones.
   */
  readonly jobs?: number
}

/** Files up to this size are read and written whole, many to a batch. Larger ones are streamed. */
export const SMALL_FILE = 2 * MiB
export const BATCH_BYTES = 2 * SMALL_FILE
/** How many files a task should have under way, so that every thread finds a batch. */
export const FILES_AHEAD = 1024

const MOST_JOBS = 64
const THREADS = { least: Math.min(POOL_SIZE, 4), most: 24 }
/** More would make a spinning disk seek between them. */
const LARGE_FILES = 2
/** A batch should take long enough to be worth its message, and no longer, so that threads share the work. */
const BATCH = { milliseconds: 10, firstCalls: 4, mostCalls: 256 }
/** Calls that take longer than this were not answered from memory. */
const PROMPT = { millisecondsEach: 0.5, bytesPerMillisecond: 200 * KiB, slack: 3 }
/** Each thread holds 8 MiB. */
const IDLE_MS = 2000

/** Runs a batch on the thread that has been granted. An error among the results fails that one call. */
export type RunBatch<Input, Output> = (
  inputs: Input[],
  bytes?: number
) => Promise<(Output | Error)[]>

interface Turn {
  /** The folder that it writes in. The kernel lets one thread at a time add a name there. */
  readonly folder: string | undefined
  readonly grant: (thread: PoolWorker) => void
}

const disks = new Map<number | undefined, Disk>()

/** Runs blocking calls on threads: on more of them while the calls wait, and on fewer when they do not. */
export class Disk {
  readonly #largeFiles: ReturnType<typeof slots>
  readonly #queues = new Map<unknown, JobQueue<unknown, unknown>>()
  readonly #batchSizes = new Map<unknown, number>()
  readonly #waiting: Turn[] = []
  readonly #running = new Set<Turn>()
  readonly #idle: PoolWorker[] = []
  readonly #retirement = setTimeout(() => this.#retire(), IDLE_MS).unref()
  #threads: number

  private constructor(private readonly jobs: number | undefined) {
    this.#threads = jobs ?? THREADS.least
    this.#largeFiles = slots(jobs ?? LARGE_FILES)
  }

  /** Tasks with the same options share their threads. */
  static for({ jobs }: DiskOptions = {}): Disk {
    if (jobs !== undefined && !(isCount(jobs) && jobs >= 1 && jobs <= MOST_JOBS))
      throw invalidArgument(`the "jobs" option (--jobs) must be from 1 to ${MOST_JOBS}`)
    return getOrCreate(disks, jobs, () => new Disk(jobs))
  }

  /** Runs a blocking function on a thread. Its errors keep their fields, but not their class. */
  call<Input, Output>(job: Job<Input, Output>, input: Input): Promise<Output> {
    const queue = this.queue(job, (inputs: Input[]) => this.withThread(job, (run) => run(inputs)))
    return queue.add(input, 0)
  }

  /** The one queue that gathers items into batches for `job`. */
  queue<Item, Result>(
    job: unknown,
    runBatch: (items: Item[], inline: boolean) => Promise<(Result | Error)[]>
  ): JobQueue<Item, Result> {
    if (!this.#queues.has(job)) {
      const size = (): number => this.#batchSizes.get(job) ?? BATCH.firstCalls
      this.#queues.set(job, new JobQueue(runBatch, BATCH_BYTES, size) as JobQueue<unknown, unknown>)
    }
    return this.#queues.get(job) as JobQueue<Item, Result>
  }

  /** Waits for a thread, so that `use` takes memory for its batch only when that can run. */
  async withThread<Input, Output, T>(
    job: Job<Input, Output>,
    use: (run: RunBatch<Input, Output>) => Promise<T>,
    folder?: string
  ): Promise<T> {
    let turn!: Turn
    const thread = await new Promise<PoolWorker>((grant) => {
      this.#waiting.push((turn = { folder, grant }))
      this.#grantThreads()
    })
    try {
      const result = await use(async (inputs, bytes = 0) => {
        const answers = await thread.call(CALL_EACH, { url: job.url, name: job.run.name, inputs })
        this.#adapt(job, answers, bytes)
        for (const [at, fields] of answers.failures)
          answers.outputs[at] = Object.assign(new Error(fields.message), fields)
        return answers.outputs as (Output | Error)[]
      })
      // A thread that has failed is not used again.
      this.#idle.push(thread)
      return result
    } finally {
      this.#running.delete(turn)
      this.#grantThreads()
      this.#retirement.refresh()
    }
  }

  /** Runs `work`, which streams a file. If that is large, it waits its turn. Such work must not nest. */
  streaming<T>(size: number, work: () => Promise<T>): Promise<T> {
    return size > SMALL_FILE ? this.#largeFiles(work) : work()
  }

  #grantThreads(): void {
    while (this.#waiting.length > 0 && this.#running.size < this.#threads) {
      const taken = new Set([...this.#running].map(({ folder }) => folder))
      const next = this.#waiting.findIndex(({ folder }) => !folder || !taken.has(folder))
      const turn = this.#waiting.splice(Math.max(0, next), 1)[0]!
      this.#running.add(turn)
      turn.grant(this.#idle.pop() ?? new PoolWorker())
    }
  }

  #adapt(job: unknown, { outputs: { length: calls }, milliseconds }: Answers, bytes: number): void {
    const fitting = Math.round((calls * BATCH.milliseconds) / (milliseconds || Number.MIN_VALUE))
    this.#batchSizes.set(job, Math.max(1, Math.min(fitting, BATCH.mostCalls)))
    if (this.jobs !== undefined) return
    const prompt = calls * PROMPT.millisecondsEach + bytes / PROMPT.bytesPerMillisecond
    const change = milliseconds > prompt + PROMPT.slack ? 1 : milliseconds < prompt ? -1 : 0
    this.#threads = Math.max(THREADS.least, Math.min(this.#threads + change, THREADS.most))
  }

  #retire(): void {
    for (const thread of this.#idle.splice(0)) thread.close()
  }
}
