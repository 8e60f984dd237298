import { CORES, loadJobs, startThread } from '#hash-host'
import { HashesError, messageOf } from '../util/errors.js'
import type { Jobs, Reply, Request } from './jobs.js'

/** Beyond this, storage is the limit and each worker only costs memory. */
export const POOL_SIZE = Math.min(CORES, 8)

interface Pending {
  readonly request: Request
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
  #death: HashesError | null = null

  constructor() {
    this.#thread
      ?.on('message', (reply: Reply) => this.#settle(reply))
      .on('error', (error) => (this.#hasReplied ? this.#die(messageOf(error)) : this.#takeBack()))
      .on('exit', (code) => this.#thread && this.#die(`exit code ${code}`))
      .unref()
  }

  call<Name extends keyof Jobs>(
    job: Name,
    input: Parameters<Jobs[Name]>[0]
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    if (this.#death) return Promise.reject(this.#death)
    return new Promise((resolve, reject) => {
      const request = { id: ++this.#lastId, job, input }
      if (this.#thread) this.#thread.postMessage(request)
      else this.#runHere(request)
      if (this.#pending.size === 0) this.#thread?.ref()
      this.#pending.set(request.id, { request, resolve: resolve as Pending['resolve'], reject })
    })
  }

  /** The thread failed before its first reply, so all that it was given can be done here. */
  #takeBack(): void {
    this.#thread = null
    for (const { request } of this.#pending.values()) this.#runHere(request)
  }

  #runHere({ id, job, input }: Request): void {
    this.#localQueue = this.#localQueue
      .then(loadJobs)
      .then(async (jobs) => this.#settle({ id, output: await jobs[job]!(input as never) }))
      .catch((error: unknown) => this.#die(messageOf(error)))
  }

  #settle({ id, output }: Reply): void {
    this.#hasReplied = true
    this.#pending.get(id)?.resolve(output)
    this.#pending.delete(id)
    if (this.#pending.size === 0) this.#thread?.unref()
  }

  #die(cause: string): void {
    workers.delete(this)
    const reason = `a hashing thread stopped (${cause}); run this again`
    this.#death ??= new HashesError('WORKER_FAILED', reason)
    for (const { reject } of this.#pending.values()) reject(this.#death)
    this.#pending.clear()
  }
}

/** Assigns `cost` to the least busy worker, starting one if all are busy. The caller subtracts it after. */
export function assignWorker(cost: number, limit = POOL_SIZE): PoolWorker {
  let chosen: PoolWorker | undefined
  for (const worker of workers) if (!chosen || worker.load < chosen.load) chosen = worker
  if (!chosen || (chosen.load > 0 && workers.size < limit)) workers.add((chosen = new PoolWorker()))
  chosen.load += cost
  return chosen
}

/** Runs one job on the least busy of at most `limit` workers. */
export function onWorker<Name extends keyof Jobs>(
  job: Name,
  input: Parameters<Jobs[Name]>[0],
  limit: number
): Promise<Awaited<ReturnType<Jobs[Name]>>> {
  const worker = assignWorker(1, limit)
  return worker.call(job, input).finally(() => worker.load--)
}

export function idleWorkers(): number {
  return POOL_SIZE - [...workers].filter(({ load }) => load > 0).length
}
