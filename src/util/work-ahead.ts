import { newAbortController } from '#runtime'
import { noop } from './async.js'

/**
 * Lets `produce` go on while its consumer is busy, by up to `limit` items, and yields all that have
 * gathered as one batch. However it ends, the producer is cancelled and waited for.
 */
export async function* workAhead<T>(
  produce: (signal: AbortSignal) => AsyncIterable<T>,
  limit: number,
  signal?: AbortSignal
): AsyncGenerator<T[]> {
  const stop = newAbortController()
  const abort = (): void => stop.abort(signal?.reason)
  const gathered: T[] = []
  let hasEnded = false
  // Only one side waits at a time: the consumer for an item, or the producer for room.
  let wake = noop
  const otherSide = (): Promise<void> => new Promise((resolve) => (wake = resolve))

  async function gather(): Promise<void> {
    for await (const item of produce(stop.signal)) {
      gathered.push(item)
      wake()
      if (gathered.length >= limit && !stop.signal.aborted) await otherSide()
      stop.signal.throwIfAborted()
    }
  }

  signal?.throwIfAborted()
  signal?.addEventListener('abort', abort)
  const gathering = gather()
  const ended = gathering.catch(noop).then(() => {
    hasEnded = true
    wake()
  })
  try {
    while (!hasEnded || gathered.length > 0) {
      signal?.throwIfAborted()
      if (gathered.length === 0) await otherSide()
      else {
        wake()
        yield gathered.splice(0)
      }
    }
    await gathering
  } finally {
    signal?.removeEventListener('abort', abort)
    stop.abort()
    wake()
    await ended
  }
}
