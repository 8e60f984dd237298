import { codeOf } from '../util/errors.js'
import type { Hyperdrive, WaitOptions } from './types.js'

export const DEFAULT_TIMEOUT = 30_000

/** Hypercore waits for ever by default. We wait only while there are peers, and not for long. */
export function boundedWait(drive: Hyperdrive, options: WaitOptions = {}): Required<WaitOptions> {
  const { wait = drive.core.peers.length > 0, timeout = DEFAULT_TIMEOUT } = options
  return { wait, timeout }
}

/** Whether a run over many files waits for peers. After one timeout it waits no more. */
export class PeerWait {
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
