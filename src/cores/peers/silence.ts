// Hypercore's `timeout` starts when a block is asked for, so on a slow link it runs out while the
// block waits in line. Ours measures how long the peers have sent nothing.
import { steadyTime } from '#runtime'
import { abortable, markHandled } from '../../util/async.js'
import {
  blocksReceived,
  canWatchPeers,
  packetsReceived,
  withdrawableRequest
} from '../internals/peers.js'
import type { Hypercore, WaitOptions } from '../types.js'
import { Interruptions, unlessInterrupted } from './interruptions.js'

export interface FetchOptions extends WaitOptions {
  readonly signal?: AbortSignal
  readonly onwait?: (index: number, core: Hypercore) => void
  /** In place of `timeout` for one block. With 0 the block is not waited for. */
  readonly timeoutFor?: (core: Hypercore, index: number) => number
}

/** The peers of a core sent nothing for the length of the timeout. */
export class Silence extends Error {
  readonly code = 'REQUEST_TIMEOUT'

  constructor(
    readonly core: Hypercore,
    /** The block that was waited for, if that is known. */
    readonly index: number | undefined,
    /** When the wait began. */
    readonly since: number
  ) {
    super('the peers sent nothing in time')
  }

  /** The same silence, as the wait for one block met it. */
  at(index: number): Silence {
    return new Silence(this.core, index, this.since)
  }
}

const LONGEST_TICK_MS = 250

/** `work`, unless it is interrupted or the core's peers fall silent. It does not stop `work`. */
export async function unlessSilent<T>(
  core: Hypercore,
  work: Promise<T>,
  { wait, timeout, signal, timeoutFor }: FetchOptions,
  index?: number
): Promise<T> {
  if (wait === false) return abortable(work, signal)
  if (!timeout) return unlessInterrupted(core, work, signal)
  const traffic = (): string => `${blocksReceived(core)} ${packetsReceived(core).join()}`
  const tick = Math.min(Math.ceil(timeout / 8), LONGEST_TICK_MS)
  const since = steadyTime()
  let timer: NodeJS.Timeout
  const silent = new Promise<never>((_, reject) => {
    // Counted in ticks and not by the clock, since nothing can arrive while this thread is busy.
    let heard = traffic()
    let quiet = 0
    timer = setInterval(() => {
      const now = traffic()
      quiet = now === heard ? quiet + tick : 0
      heard = now
      const limit = timeoutFor && index !== undefined ? timeoutFor(core, index) : timeout
      if (quiet === 0 || quiet < limit) return
      reject(Interruptions.of(core).writeFailure ?? new Silence(core, index, since))
    }, tick)
  })
  try {
    return await unlessInterrupted(core, Promise.race([work, silent]), signal)
  } finally {
    clearInterval(timer!)
  }
}

/** Runs `ask` with options for Hypercore, and withdraws its requests if the wait is given up. */
export async function askPeers<T>(
  core: Hypercore,
  options: FetchOptions,
  ask: (request: WaitOptions) => Promise<T>,
  index?: number
): Promise<T> {
  const { wait, timeout, signal } = options
  if (!core.opened) await core.ready()
  if (wait === false || !(timeout || signal) || !canWatchPeers(core)) {
    return abortable(ask({ wait, timeout }), signal)
  }
  const { request, withdraw } = withdrawableRequest(core)
  try {
    return await unlessSilent(core, markHandled(ask({ ...request, wait })), options, index)
  } finally {
    withdraw()
  }
}

/**
 * A block, from peers unless it is stored here. It fails with the code `REQUEST_TIMEOUT` once they
 * have been silent for `timeout`, and is null only with `wait: false`.
 */
export function fetchBlock(
  core: Hypercore,
  index: number,
  options: FetchOptions
): Promise<Buffer | null> {
  return askPeers(
    core,
    options,
    (request) => core.get(index, { ...request, onwait: options.onwait }),
    index
  )
}
