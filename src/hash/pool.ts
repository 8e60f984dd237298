import { availableParallelism } from 'node:os'
import type { Transferable, Worker } from 'node:worker_threads'
import { HashesError, messageOf } from '../util/errors.js'
import type { Jobs, Reply, Request } from './worker.js'

/** Beyond this, storage is the limit and each worker only costs memory. */
export const POOL_SIZE = Math.min(availableParallelism(), 8)

interface Pending {
  readonly resolve: (value: unknown) => void
  readonly reject: (error: Error) => void
}

const workers = new Set<PoolWorker>()

/** A worker thread. It keeps the process alive only while a call is pending. */
export class PoolWorker {
  /** The cost of the work that is assigned to it. */
  load = 0
  readonly #thread: Worker
  readonly #pending = new Map<number, Pending>()
  #lastId = 0
  #death: HashesError | null = null

  constructor() {
    const { Worker } = process.getBuiltinModule('node:worker_threads')
    // The parent's flags, such as --input-type or a loader, can stop a worker from starting.
    this.#thread = new Worker(new URL('./worker.js', import.meta.url), { execArgv: [] })
    this.#thread.on('message', (reply: Reply) => this.#settle(reply))
    this.#thread.on('error', (error) => this.#die(messageOf(error)))
    this.#thread.on('exit', (code) => this.#die(`exit code ${code}`))
    this.#thread.unref()
  }

  call<Name extends keyof Jobs>(
    job: Name,
    input: Parameters<Jobs[Name]>[0],
    transfer?: Transferable[]
  ): Promise<Awaited<ReturnType<Jobs[Name]>>> {
    if (this.#death) return Promise.reject(this.#death)
    return new Promise((resolve, reject) => {
      const id = ++this.#lastId
      this.#thread.postMessage({ id, job, input } satisfies Request, transfer)
      if (this.#pending.size === 0) this.#thread.ref()
      this.#pending.set(id, { resolve: resolve as Pending['resolve'], reject })
    })
  }

  #settle({ id, output }: Reply): void {
    this.#pending.get(id)?.resolve(output)
    this.#pending.delete(id)
    if (this.#pending.size === 0) this.#thread.unref()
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

export function idleWorkers(): number {
  return POOL_SIZE - [...workers].filter(({ load }) => load > 0).length
}
