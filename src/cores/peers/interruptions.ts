// What ends a wait for peers through no fault of theirs: the session closes, or the store cannot keep
// what they send. Hypercore takes the second for a bad block, and asks for it again for ever.
import { abortable } from '../../util/async.js'
import { HashesError, isFailedWrite } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import { cancelledError, closedError, writeError } from '../errors.js'
import { folderOfCore } from '../internals/storage.js'
import type { Hypercore } from '../types.js'

type Listener = (error: HashesError) => void

const bySession = new WeakMap<Hypercore, Interruptions>()

/** It listens to a session once, however many reads wait. */
export class Interruptions {
  /** Why the last thing that arrived could not be stored, if it could not. */
  writeFailure: HashesError | undefined
  readonly #onClose = new Set<Listener>()
  readonly #onWriteFailure = new Set<Listener>()

  private constructor(private readonly core: Hypercore) {
    core.once('close', () => this.#onClose.forEach((tell) => tell(cancelledError())))
    core.on('download', () => (this.writeFailure = undefined))
    core.on('verification-error', (error: unknown) => {
      if (!isFailedWrite(error)) return
      const failure = (this.writeFailure = writeError(error, folderOfCore(core)))
      this.#onWriteFailure.forEach((tell) => tell(failure))
    })
  }

  static of(core: Hypercore): Interruptions {
    return getOrCreate(bySession, core, () => new Interruptions(core))
  }

  /** Each of these returns the way to stop listening. */
  onClose(listener: Listener): () => void {
    if (this.core.closed) listener(closedError())
    this.#onClose.add(listener)
    return () => this.#onClose.delete(listener)
  }

  onWriteFailure(listener: Listener): () => void {
    this.#onWriteFailure.add(listener)
    return () => this.#onWriteFailure.delete(listener)
  }
}

/** `work`, unless one of the two happens first, or the signal fires. It does not stop `work`. */
export async function unlessInterrupted<T>(
  core: Hypercore,
  work: Promise<T>,
  signal?: AbortSignal
): Promise<T> {
  const interruptions = Interruptions.of(core)
  const stops: (() => void)[] = []
  const outcome = new Promise<T>((resolve, reject) => {
    work.then(resolve, reject)
    stops.push(interruptions.onClose(reject), interruptions.onWriteFailure(reject))
  })
  try {
    return await abortable(outcome, signal)
  } finally {
    for (const stop of stops) stop()
  }
}
