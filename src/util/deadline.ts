import { setTimeout as sleep } from 'node:timers/promises'
import { abortable, noop } from './async.js'

/** `work`, unless the signal fires or it is late. It is told to stop in any case. */
export async function within<T>(
  timeout: number,
  signal: AbortSignal | undefined,
  late: () => Error,
  work: (stop: AbortSignal) => Promise<T>
): Promise<T> {
  const stop = new AbortController()
  const deadline = sleep(timeout, null, { signal: stop.signal }).then(() => Promise.reject(late()))
  try {
    return await abortable(Promise.race([work(stop.signal), deadline]), signal)
  } finally {
    stop.abort()
  }
}

/** Waits for `work`, but for no longer than `timeout`, and whatever its outcome. */
export async function settledWithin(timeout: number, work: Promise<unknown>): Promise<void> {
  await within(
    timeout,
    undefined,
    () => new Error('late'),
    () => work
  ).catch(noop)
}
