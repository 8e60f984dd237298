import { CORES, startThread } from '#hash-host'
import { HashesError, messageOf } from '../../util/errors.js'
import type { Job, Reply } from './job.js'

/** Beyond this, storage is the limit and each worker only costs memory. */
export const POOL_SIZE = Math.min(CORES, 8)

interface Pending {
  readonly runHere: () => unknown
  readonly resolve: (value: unknown) => void
  readonly reject: (error: Error) => void
}

const workers = new Set<PoolWorker>()

/**
 * Runs jobs in order on a worker thread, or on the calling thread where no worker can start.
 * It keeps the process alive only while a call is pending.
 */
export class PoolWorker {
  /** The cost of the work that is assigned to it. */
  load = 0
  #thread = startThread()
  readonly #pending = new Map<number, Pending>()
  #lastId = 0
  #hasReplied = false
  #localQueue = Promise.resolve()
  #failure: HashesError | null = null

  constructor() {
    this.#thread
      ?.on('message', (reply: Reply) => this.#settle(reply))
      .on('error', (error) => (this.#hasReplied ? this.#fail(messageOf(error)) : this.#fallBack()))
      .on('exit', (code) => this.#thread && this.#fail(`exit code ${code}`))
      .unref()
  }

  call<Input, Output>({ url, run }: Job<Input, Output>, input: Input): Promise<Output> {
    if (this.#failure) return Promise.reject(this.#failure)
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId
      const runHere = (): unknown => run(input)
      if (this.#thread) this.#thread.postMessage({ id, url, name: run.name, input })
      else this.#runHere(id, runHere)
      if (this.#pending.size === 0) this.#thread?.ref()
      this.#pending.set(id, { runHere, resolve: resolve as Pending['resolve'], reject })
    })
  }

  /** The thread failed before its first reply, so all that it was given can be done here. */
  #fallBack(): void {
    this.#thread = null
    for (const [id, { runHere }] of this.#pending) this.#runHere(id, runHere)
  }

  #runHere(id: number, run: () => unknown): void {
    this.#localQueue = this.#localQueue
      .then(async () => this.#settle({ id, output: await run() }))
      .catch((error: unknown) => this.#fail(messageOf(error)))
  }

  #settle({ id, output }: Reply): void {
    this.#hasReplied = true
    this.#pending.get(id)?.resolve(output)
    this.#pending.delete(id)
    if (this.#pending.size === 0) this.#thread?.unref()
  }

  #fail(cause: string): void {
    workers.delete(this)
    const reason = `a worker thread stopped (${cause}); run this again`
    this.#failure ??= new HashesError('WORKER_FAILED', reason)
    for (const { reject } of this.#pending.values()) reject(this.#failure)
    this.#pending.clear()
  }
}

/** Assigns `cost` to the least busy worker, or to a new one. The caller subtracts it after. */
export function assignWorker(cost: number, limit = POOL_SIZE): PoolWorker {
  let chosen: PoolWorker | undefined
  for (const worker of workers) if (!chosen || worker.load < chosen.load) chosen = worker
  if (!chosen || (chosen.load > 0 && workers.size < limit)) {
    chosen = new PoolWorker()
    workers.add(chosen)
  }
  chosen.load += cost
  return chosen
}

/** Runs one job on the least busy of at most `limit` workers. */
export function onWorker<In, Out>(job: Job<In, Out>, input: In, limit: number): Promise<Out> {
  const worker = assignWorker(1, limit)
  return worker.call(job, input).finally(() => worker.load--)
}

export function idleWorkers(): number {
  return POOL_SIZE - [...workers].filter(({ load }) => load > 0).length
}
