import { wait } from '../util/wait.js'
import { isLimited, isTransient, type ResponseHeaders } from './failures.js'

const FIRST_WAIT = 250
const LONGEST_WAIT = 30_000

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
  return Math.max(0, Date.parse(value) - timeAtServer(serverDate)) || 0
}

/** The milliseconds for which an answer asks to be left alone. */
export function pauseAskedBy(status: number, headers: ResponseHeaders): number {
  const isOverLimit = isLimited(status, headers)
  // Zenodo sends these headers with its successes too, where it asks for nothing.
  if (!isOverLimit && status !== 503) return 0
  return retryAfter(headers['retry-after'], headers.date) || (isOverLimit ? untilReset(headers) : 0)
}

/** By the `RateLimit` header in each of its drafts, or by the older custom. */
function untilReset(headers: ResponseHeaders): number {
  // Of several quotas, only those that are used up hold us back.
  const quotas = (headers.ratelimit ?? '').split(',')
  const spent = quotas.filter((quota) => /;\s*r=0\b/.test(quota))
  const seconds = (spent.length > 0 ? spent : quotas).flatMap(
    (quota) => /\b(?:t|reset)=(\d+)/.exec(quota)?.[1] ?? []
  )
  if (seconds.length > 0) return Math.max(...seconds.map(Number)) * 1000

  const value = headers['ratelimit-reset'] ?? headers['x-ratelimit-reset']
  const reset = Number(value)
  // A large number is a moment, in seconds or milliseconds since 1970.
  if (!(reset > 1e9)) return retryAfter(value, headers.date)
  return Math.max(0, (reset > 1e12 ? reset : reset * 1000) - timeAtServer(headers.date))
}

function timeAtServer(date = ''): number {
  return Date.parse(date) || Date.now()
}
