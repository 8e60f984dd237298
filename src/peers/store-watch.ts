import { Drive } from '../cores/drive.js'
import { Interruptions } from '../cores/peers/interruptions.js'
import type { Hyperblobs, Hypercore } from '../cores/types.js'
import { alsoUntil } from '../util/async.js'

/** Its signal fires once a store can keep no more of what peers send: it has moved, or takes no writes. */
export class StoreWatch {
  readonly #stop = new AbortController()
  readonly signal: AbortSignal
  readonly #cleanups: (() => void)[] = []

  constructor({ core, blobs, hyperdrive, owner }: Drive) {
    this.signal = alsoUntil(this.#stop.signal, { signal: owner?.moved }).signal
    const watchContent = ({ core }: Hyperblobs): void => this.watch(core)
    this.watch(core)
    if (blobs) watchContent(blobs)
    else hyperdrive.once('blobs', watchContent)
    this.#cleanups.push(() => hyperdrive.off('blobs', watchContent))
  }

  watch(core: Hypercore): void {
    this.#cleanups.push(Interruptions.of(core).onWriteFailure((error) => this.#stop.abort(error)))
  }

  close(): void {
    for (const cleanup of this.#cleanups) cleanup()
  }
}
