import { setTimeout as sleep } from 'node:timers/promises'
import { isTransient } from './failures.js'

const FIRST_WAIT = 250
const LONGEST_WAIT = 30_000

/** Rejects with the signal's own reason, which Node's timer would wrap. */
export async function wait(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => signal?.throwIfAborted())
}

export interface Retrying {
  readonly retries: number
  readonly signal?: AbortSignal
  /** How far the work has come. A try that gets further than any before starts the count again. */
  readonly progress?: () => number
}

/** Repeats `attempt` while it fails in a way that may pass, and waits twice as long each time. */
export async function withRetries<T>(
  attempt: () => Promise<T>,
  { retries, signal, progress = () => 0 }: Retrying
): Promise<T> {
  let furthest = progress()
  for (let failures = 0; ; failures++) {
    try {
      return await attempt()
    } catch (error) {
      if (progress() > furthest) [furthest, failures] = [progress(), 0]
      if (!isTransient(error) || failures >= retries) throw error
      // The random part keeps files that failed together from coming back together.
      await wait(Math.min(FIRST_WAIT * 2 ** failures, LONGEST_WAIT) * (1 + Math.random()), signal)
    }
  }
}

/** The milliseconds that a `Retry-After` asks for: RFC 9110, 10.2.3. A date is by the server's clock. */
export function retryAfter(value = '', serverDate = ''): number {
  if (/^\d+(\.\d+)?$/.test(value.trim())) return Number(value) * 1000
  return Math.max(0, Date.parse(value) - (Date.parse(serverDate) || Date.now())) || 0
}
