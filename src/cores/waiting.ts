import { codeOf } from '../util/errors.js'
import type { Hyperdrive, WaitOptions } from './types.js'

export const DEFAULT_TIMEOUT = 30_000

/** Hypercore waits for ever by default. We wait only while there are peers, and not for long. */
export function boundedWait(drive: Hyperdrive, options: WaitOptions = {}): Required<WaitOptions> {
  const { wait = drive.core.peers.length > 0, timeout = DEFAULT_TIMEOUT } = options
  return { wait, timeout }
}

/** Stops waiting after the first timeout, so that a peer who left costs one and not one a file. */
export class Patience {
  #wait: boolean
  readonly #timeout: number

  constructor({ wait = false, timeout = DEFAULT_TIMEOUT }: WaitOptions) {
    this.#wait = wait
    this.#timeout = timeout
  }

  get options(): Required<WaitOptions> {
    return { wait: this.#wait, timeout: this.#timeout }
  }

  note(error: unknown): void {
    if (codeOf(error) === 'REQUEST_TIMEOUT') this.#wait = false
  }
}
