// The figures of the front page. Counting reads every entry, so it is done once for many visits.
import { steadyTime } from '#runtime'
import { stat } from 'node:fs/promises'
import { noop } from '../util/async.js'
import { settledWithin } from '../util/deadline.js'
import { info, type DriveInfo } from '../verify/info.js'
import { logPathsOf } from '../verify/verify-log.js'
import type { Collection } from './collection.js'

/** How long a visit waits for a count. */
const WAIT_MS = 500
/** After a slow count, the next one waits this many times as long. */
const REST = 4

export interface Count {
  readonly figures?: Pick<DriveInfo, 'files' | 'bytes' | 'hashes' | 'stored' | 'verified'>
  /** False if the drive has changed since, or could not be counted. */
  readonly isCurrent: boolean
  readonly hasFailed: boolean
}

export class Totals {
  readonly #stop = new AbortController()
  #last: { state: string; figures: Count['figures'] } | undefined
  #counting: Promise<void> | undefined
  #restsUntil = 0
  #hasFailed = false

  constructor(private readonly collection: Collection) {}

  async get(): Promise<Count> {
    const state = await this.#state()
    if (state !== this.#last?.state && steadyTime() >= this.#restsUntil && !this.#counting) {
      this.#counting = this.#count(state).finally(() => (this.#counting = undefined))
    }
    if (this.#counting) await settledWithin(WAIT_MS, this.#counting)
    const last = this.#last
    return { figures: last?.figures, isCurrent: state === last?.state, hasFailed: this.#hasFailed }
  }

  async close(): Promise<void> {
    this.#stop.abort()
    await this.#counting
  }

  /** It changes with any write, download or verification. */
  #state(): Promise<string> {
    return this.collection.use(async (drive) => {
      const { version, core, blobs } = drive
      const { own, first } = logPathsOf(drive)
      const log = await stat(own).catch(() => stat(first).catch(noop))
      const stored = [blobs?.core.length, blobs?.core.contiguousLength]
      return [version, core.fork, ...stored, log?.mtimeMs, log?.size].join()
    })
  }

  async #count(state: string): Promise<void> {
    const { signal } = this.#stop
    const started = steadyTime()
    try {
      const figures = await this.collection.use((_, drive) => info(drive, { signal }))
      this.#last = { state, figures }
      this.#hasFailed = false
    } catch (error) {
      this.#hasFailed = true
      if (!signal.aborted) this.collection.report(error)
    }
    const took = steadyTime() - started
    if (took > WAIT_MS) this.#restsUntil = steadyTime() + REST * took
  }
}
