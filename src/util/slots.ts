import { withLock } from './async.js'

/** Runs at most `count` pieces of work at once, in the order that they came. A signal ends the wait. */
export function slots(
  count: number
): <T>(work: () => Promise<T>, signal?: AbortSignal) => Promise<T> {
  const waiting: (() => void)[] = []
  let free = count
  function release(): void {
    const next = waiting.shift()
    if (next) next()
    else free++
  }
  function ticket(): Promise<() => void> {
    if (free === 0) return new Promise((resolve) => waiting.push(() => resolve(release)))
    free--
    return Promise.resolve(release)
  }
  return (work, signal) => withLock(ticket(), work, signal)
}
