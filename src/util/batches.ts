// Work on many small files goes in steps, since a turn of a generator costs as much as one file.
import { concurrently } from './async.js'
import { MiB } from './bytes.js'

const BATCH_FILES = 256
const BATCH_BYTES = 2 * MiB
const STEPS = { limit: 16, behind: 64 }

type Runs<T> = AsyncIterable<readonly T[]> | Iterable<readonly T[]>

interface Step<T> {
  readonly items: T[]
  readonly size: number
}

interface StepOptions<T> {
  /** A file's size in bytes. No other file's result waits in a step for a large one. */
  readonly sizeOf: (item: T) => number
  readonly signal?: AbortSignal
}

/** `concurrently`, for items that come in runs and are worked on several at a time. */
export function concurrentBatches<T, R>(
  runs: Runs<T>,
  take: (items: T[], signal: AbortSignal) => R | Promise<R>,
  { sizeOf, signal }: StepOptions<T>
): AsyncGenerator<R> {
  const window = { ...STEPS, sizeOf: ({ size }: Step<T>) => size, signal }
  return concurrently(stepsOf(runs, sizeOf), ({ items }, stop) => take(items, stop), window)
}

/** Does `work` on the items that have no result yet. It fails only once all of that has ended. */
export async function fillIn<T, R>(
  results: (R | undefined)[],
  items: readonly T[],
  work: (item: T) => Promise<R>
): Promise<R[]> {
  const rest: Promise<R>[] = []
  const fill = async (at: number): Promise<R> => (results[at] = await work(items[at]!))
  for (let at = 0; at < items.length; at++) if (results[at] === undefined) rest.push(fill(at))
  for (const outcome of await Promise.allSettled(rest))
    if (outcome.status === 'rejected') throw outcome.reason
  return results as R[]
}

async function* stepsOf<T>(runs: Runs<T>, sizeOf: (item: T) => number): AsyncGenerator<Step<T>> {
  for await (const run of runs) {
    for (let next = 0; next < run.length;) {
      const step = stepFrom(run, next, sizeOf)
      next += step.items.length
      yield step
    }
  }
}

function stepFrom<T>(run: readonly T[], first: number, sizeOf: (item: T) => number): Step<T> {
  const most = Math.min(run.length, first + BATCH_FILES)
  let [end, size] = [first + 1, sizeOf(run[first]!)]
  while (end < most && size + sizeOf(run[end]!) <= BATCH_BYTES) size += sizeOf(run[end++]!)
  return { items: run.slice(first, end), size }
}
