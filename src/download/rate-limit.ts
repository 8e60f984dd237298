import { wait } from '../web/retry.js'

/** Time that went unused counts for this long, which makes up for timers that fire late. */
const SLACK_MS = 100

/** Gives a function to call for each chunk, whose promise keeps all callers together to the rate. */
export function rateLimiter(
  bytesPerSecond = Infinity
): (count: number, signal: AbortSignal) => Promise<void> | undefined {
  let paidUntil = 0
  return (count, signal) => {
    const now = performance.now()
    paidUntil = Math.max(paidUntil, now - SLACK_MS) + (1000 * count) / bytesPerSecond
    return paidUntil > now ? wait(paidUntil - now, signal) : undefined
  }
}
