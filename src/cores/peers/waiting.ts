import { steadyTime } from '#runtime'
import type { FileTask } from '../../util/progress.js'
import type { Drive } from '../drive.js'
import { blocksReceived, isOffered } from '../internals/peers.js'
import type { Hypercore, WaitOptions } from '../types.js'
import { Silence, type FetchOptions } from './silence.js'

export const DEFAULT_TIMEOUT = 30_000

/** Hypercore waits for ever by default. We wait only while there are peers, and not for long. */
export function boundedWait(drive: Drive, options: WaitOptions = {}): Required<WaitOptions> {
  const { wait = drive.core.peers.length > 0, timeout = DEFAULT_TIMEOUT } = options
  return { wait, timeout }
}

/** A peer says which blocks it has only when it is sent a "want", which covers this many. */
const BLOCKS_PER_WANT = 4096
/** How long it is given to say so, once it is known to lack some. */
const ANSWER_MS = 1000
/** After this many timeouts in a row, peers that offer blocks are taken to be silent. */
const MOST_TIMEOUTS = 2

const wantOf = (index: number): number => Math.floor(index / BLOCKS_PER_WANT)

/**
 * How long a run over many files waits for peers. After a timeout it still waits for whatever they
 * offer, so a missing block fails one file, and peers that are gone do not cost a timeout a file.
 */
export class PeerWait {
  readonly options: FetchOptions & Required<WaitOptions>
  readonly #timeout: number
  /** Set after a timeout, and where no other peer will come. */
  #waitsOnlyForOffers: boolean
  readonly #wantsAnswered = new Set<number>()
  /** The latest timeouts on blocks that were offered, with no block arriving in between. */
  #timeouts = { count: 0, at: 0, received: -1 }

  constructor({
    wait = false,
    timeout = DEFAULT_TIMEOUT,
    hasAllPeers = false
  }: WaitOptions & { readonly hasAllPeers?: boolean }) {
    this.#waitsOnlyForOffers = hasAllPeers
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

  /** Takes in the failure of one file, which may shorten later waits. */
  recordFailure(error: unknown): void {
    const { cause } = (error ?? {}) as { cause?: unknown }
    if (!(cause instanceof Silence)) return
    const { core, index, since } = cause
    this.#waitsOnlyForOffers = true
    if (index !== undefined && !isOffered(core, index)) {
      this.#wantsAnswered.add(wantOf(index))
    } else if (since >= this.#timeouts.at) {
      // Files that waited side by side count once.
      const received = blocksReceived(core)
      const count = received === this.#timeouts.received ? this.#timeouts.count + 1 : 1
      this.#timeouts = { count, at: steadyTime(), received }
    }
  }

  #timeoutFor(core: Hypercore, index: number): number {
    if (!this.#waitsOnlyForOffers) return this.#timeout
    const { count, received } = this.#timeouts
    if (core.peers.length === 0) return 0
    if (count >= MOST_TIMEOUTS && received === blocksReceived(core)) return 0
    if (isOffered(core, index)) return this.#timeout
    return this.#wantsAnswered.has(wantOf(index)) ? 0 : Math.min(ANSWER_MS, this.#timeout)
  }
}
