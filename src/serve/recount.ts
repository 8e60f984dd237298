// Figures that take a pass over many entries, and so are counted once for many visits.
import { steadyTime } from '#runtime'
import { settledWithin } from '../util/deadline.js'

/** How long a visit waits for a count. */
const WAIT_MS = 500
/** After a slow count, the next one waits this many times as long. */
const REST = 4

export interface Count<Figures> {
  readonly figures?: Figures
  /** False if the drive has changed since, or could not be counted. */
  readonly isCurrent: boolean
  readonly hasFailed: boolean
}

export class Recount<Figures> {
  readonly #stop = new AbortController()
  #last: { state: string; figures: Figures } | undefined
  #counting: Promise<void> | undefined
  #restsUntil = 0
  #hasFailed = false

  constructor(
    private readonly count: (signal: AbortSignal) => Promise<Figures>,
    private readonly onError: (error: unknown) => void
  ) {}

  /** Starts a new count if `state` is not that of the last one. */
  async get(state: string): Promise<Count<Figures>> {
    if (state !== this.#last?.state && steadyTime() >= this.#restsUntil && !this.#counting) {
      this.#counting = this.#run(state).finally(() => (this.#counting = undefined))
    }
    if (this.#counting) await settledWithin(WAIT_MS, this.#counting)
    const last = this.#last
    return { figures: last?.figures, isCurrent: state === last?.state, hasFailed: this.#hasFailed }
  }

  async close(): Promise<void> {
    this.#stop.abort()
    await this.#counting
  }

  async #run(state: string): Promise<void> {
    const { signal } = this.#stop
    const started = steadyTime()
    try {
      this.#last = { state, figures: await this.count(signal) }
      this.#hasFailed = false
    } catch (error) {
      this.#hasFailed = true
      if (!signal.aborted) this.onError(error)
    }
    const took = steadyTime() - started
    if (took > WAIT_MS) this.#restsUntil = steadyTime() + REST * took
  }
}
