import { newAbortController } from '#runtime'
import { MiB } from './bytes.js'

export function noop(): void {}

/** Marks a promise that is awaited later, so that an early rejection is not "unhandled". */
export function markHandled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(noop)
  return promise
}

const WINDOW_BYTES = 32 * MiB
/** A larger file is streamed, so it counts for no more than this. */
const STREAMED_BYTES = 8 * MiB

/** How many files may be finished while they wait for a large one before them. */
const BEHIND = 4096

interface Window<T> {
  /** The most files under way at once. */
  readonly limit?: number
  /**
   * A file's size in bytes: many small files run side by side, and only a few large ones. A file
   * that is finished makes room for the next, so its result should not hold its content.
   */
  readonly sizeOf?: (item: T) => number
  /** For an item that is a batch: how many files it counts as. */
  readonly countOf?: (item: T) => number
  readonly signal?: AbortSignal
}

interface Slot<R> {
  readonly count: number
  outcome?: { value: R } | { error: unknown }
}

/**
 * Runs `work` on several items at once and yields the results in the order of the items.
 * However it ends, the work still under way is cancelled and waited for.
 */
export async function* concurrently<T, R>(
  items: AsyncIterable<T> | Iterable<T>,
  work: (item: T, signal: AbortSignal) => R | Promise<R>,
  { limit = 256, sizeOf, countOf, signal }: Window<T> = {}
): AsyncGenerator<R> {
  const stop = newAbortController()
  const abort = (): void => stop.abort(signal?.reason)
  const slots: Slot<R>[] = []
  const mostHeld = sizeOf ? limit + BEHIND : limit
  let held = 0
  let running = 0
  let load = 0
  let wake = noop
  const oneSettles = (): Promise<void> => new Promise((resolve) => (wake = resolve))
  const isFull = (): boolean => running >= limit || load >= WINDOW_BYTES || held >= mostHeld

  function start(item: T): void {
    const result = work(item, stop.signal)
    const count = countOf?.(item) ?? 1
    held += count
    if (!(result instanceof Promise)) {
      slots.push({ count, outcome: { value: result } })
      return
    }
    const slot: Slot<R> = { count }
    const weight = Math.min(sizeOf?.(item) ?? 0, STREAMED_BYTES)
    function settle(outcome: Slot<R>['outcome']): void {
      slot.outcome = outcome
      running -= count
      load -= weight
      wake()
    }
    slots.push(slot)
    running += count
    load += weight
    result.then(
      (value) => settle({ value }),
      (error: unknown) => settle({ error })
    )
  }

  function takeOldest(): R {
    const { count, outcome } = slots.shift() as Required<Slot<R>>
    held -= count
    if ('error' in outcome) throw outcome.error
    signal?.throwIfAborted()
    return outcome.value
  }

  signal?.throwIfAborted()
  signal?.addEventListener('abort', abort)
  try {
    for await (const item of items) {
      signal?.throwIfAborted()
      start(item)
      while (slots[0]?.outcome || isFull()) {
        if (slots[0]!.outcome) yield takeOldest()
        else await oneSettles()
      }
    }
    while (slots.length > 0) {
      if (slots[0]!.outcome) yield takeOldest()
      else await oneSettles()
    }
  } finally {
    signal?.removeEventListener('abort', abort)
    stop.abort()
    while (running > 0) await oneSettles()
  }
}

/** Takes all of the items, for the work that makes them. */
export async function drain(items: AsyncIterable<unknown>): Promise<void> {
  const iterator = items[Symbol.asyncIterator]()
  while (!(await iterator.next()).done) continue
}

export async function collect<T>(items: AsyncIterable<T> | Iterable<T>): Promise<T[]> {
  const all: T[] = []
  for await (const item of items) all.push(item)
  return all
}

/** Runs `use` and then closes. A failure to close never hides an earlier one, which is its cause. */
export async function closeAfter<T>(
  resource: { close(): Promise<unknown> },
  use: () => T | Promise<T>
): Promise<T> {
  let result: T
  try {
    result = await use()
  } catch (error) {
    await resource.close().catch(noop)
    throw error
  }
  await resource.close()
  return result
}

/** Runs `work` once a lock that has been asked for is granted, and releases that in any case. */
export async function withLock<T>(
  ticket: Promise<() => void>,
  work: () => Promise<T>,
  signal?: AbortSignal
): Promise<T> {
  try {
    await abortable(ticket, signal)
    return await work()
  } finally {
    void ticket.then((release) => release())
  }
}

/** The same options, with work that `signal` stops too. */
export function alsoUntil<Options extends { readonly signal?: AbortSignal }>(
  signal: AbortSignal,
  options: Options
): Options & { readonly signal: AbortSignal } {
  return { ...options, signal: options.signal ? AbortSignal.any([signal, options.signal]) : signal }
}

/** `promise`, unless `signal` fires first. */
export async function abortable<T>(promise: Promise<T>, signal?: AbortSignal): Promise<T> {
  if (!signal) return promise
  let abort = noop
  const aborted = new Promise<never>((_, reject) => {
    abort = () => reject(signal.reason as Error)
  })
  if (signal.aborted) abort()
  signal.addEventListener('abort', abort)
  try {
    return await Promise.race([aborted, promise])
  } finally {
    signal.removeEventListener('abort', abort)
  }
}
