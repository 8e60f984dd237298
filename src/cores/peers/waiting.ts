import type { FileTask } from '../../util/progress.js'
import { blocksReceived, isOffered } from '../internals/peers.js'
import type { Hypercore, Hyperdrive, WaitOptions } from '../types.js'
import { Silence, type FetchOptions } from './silence.js'

export const DEFAULT_TIMEOUT = 30_000

/** Hypercore waits for ever by default. We wait only while there are peers, and not for long. */
export function boundedWait(drive: Hyperdrive, options: WaitOptions = {}): Required<WaitOptions> {
  const { wait = drive.core.peers.length > 0, timeout = DEFAULT_TIMEOUT } = options
  return { wait, timeout }
}

/** A peer says which blocks it has only when asked, and for at least this many at a time. */
const BLOCKS_PER_QUESTION = 4096
/** How long it is given to say so, once it is known to lack some. */
const ANSWER_MS = 1000
/** After this many timeouts in a row, peers that offer blocks are taken to be silent. */
const STRIKES = 2

const questionOf = (index: number): number => Math.floor(index / BLOCKS_PER_QUESTION)

/**
 * How long a run over many files waits for peers. After a timeout it still waits for whatever they
 * offer, so a missing block fails one file, and peers that are gone do not cost a timeout a file.
 */
export class PeerWait {
  readonly options: FetchOptions & Required<WaitOptions>
  readonly #timeout: number
  #hasTimedOut = false
  readonly #questionsAsked = new Set<number>()
  /** The latest timeouts on blocks that were offered, with no block arriving in between. */
  #strikes = { count: 0, at: 0, received: -1 }

  constructor({ wait = false, timeout = DEFAULT_TIMEOUT }: WaitOptions) {
    this.#timeout = timeout
    this.options = {
      wait,
      timeout,
      ...(timeout > 0 && { timeoutFor: this.#timeoutFor.bind(this) })
    }
  }

  /** The options for one file. They are spelled out, since a spread with more fields is slow. */
  optionsFor({ signal, onBytes }: FileTask): FetchOptions & FileTask {
    const { wait, timeout, timeoutFor } = this.options
    return { wait, timeout, timeoutFor, signal, onBytes }
  }

  /** Learns from the failure of one file. */
  note(error: unknown): void {
    const { cause } = (error ?? {}) as { cause?: unknown }
    if (!(cause instanceof Silence)) return
    const { core, index, since } = cause
    this.#hasTimedOut = true
    if (index !== undefined && !isOffered(core, index)) {
      this.#questionsAsked.add(questionOf(index))
    } else if (since >= this.#strikes.at) {
      // Files that waited side by side count once.
      const received = blocksReceived(core)
      const count = received === this.#strikes.received ? this.#strikes.count + 1 : 1
      this.#strikes = { count, at: Date.now(), received }
    }
  }

  #timeoutFor(core: Hypercore, index: number): number {
    if (!this.#hasTimedOut) return this.#timeout
    const { count, received } = this.#strikes
    if (core.peers.length === 0) return 0
    if (count >= STRIKES && received === blocksReceived(core)) return 0
    if (isOffered(core, index)) return this.#timeout
    return this.#questionsAsked.has(questionOf(index)) ? 0 : Math.min(ANSWER_MS, this.#timeout)
  }
}
