import { invalidArgument } from './errors.js'
import { wait } from './wait.js'

/** Time that went unused counts for this long, which makes up for timers that fire late. */
const SLACK_MS = 100

/** Called for each chunk. Its promise keeps all callers together to the rate. */
export type Throttle = (count: number, signal?: AbortSignal) => Promise<void> | undefined

export function assertRate(bytesPerSecond = Infinity): void {
  if (!(bytesPerSecond > 0))
    throw invalidArgument('the "limitRate" option (--limit-rate) must be more than zero')
}

export function rateLimiter(bytesPerSecond = Infinity): Throttle {
  let paidUntil = 0
  return (count, signal) => {
    const now = performance.now()
    paidUntil = Math.max(paidUntil, now - SLACK_MS) + (1000 * count) / bytesPerSecond
    return paidUntil > now ? wait(paidUntil - now, signal) : undefined
  }
}
