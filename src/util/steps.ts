// Work on many small files goes in steps, since a turn of a generator costs as much as one file.
import { concurrently, MiB } from './async.js'

const STEP_FILES = 64
const STEP_BYTES = 2 * MiB
const STEPS = { limit: 16, behind: 64 }

type Runs<T> = AsyncIterable<readonly T[]> | Iterable<readonly T[]>

interface Step<T> {
  readonly items: T[]
  size: number
}

interface StepOptions<T> {
  /** A file's size in bytes. No other file's result waits in a step for a large one. */
  readonly sizeOf: (item: T) => number
  readonly signal?: AbortSignal
}

/** `concurrently`, for items and results that come in runs. */
export function inSteps<T, R>(
  runs: Runs<T>,
  work: (item: T, signal: AbortSignal) => Promise<R>,
  { sizeOf, signal }: StepOptions<T>
): AsyncGenerator<R[]> {
  async function take({ items }: Step<T>, stop: AbortSignal): Promise<R[]> {
    const results: Promise<R>[] = []
    try {
      for (const item of items) results.push(work(item, stop))
      return await Promise.all(results)
    } catch (error) {
      await Promise.allSettled(results)
      throw error
    }
  }
  return concurrently(stepsOf(runs, sizeOf), take, { ...STEPS, sizeOf: ({ size }) => size, signal })
}

async function* stepsOf<T>(runs: Runs<T>, sizeOf: (item: T) => number): AsyncGenerator<Step<T>> {
  for await (const run of runs) {
    let step: Step<T> = { items: [], size: 0 }
    for (const item of run) {
      const size = sizeOf(item)
      const isFull = step.items.length === STEP_FILES || step.size + size > STEP_BYTES
      if (isFull && step.items.length > 0) {
        yield step
        step = { items: [], size: 0 }
      }
      step.items.push(item)
      step.size += size
    }
    if (step.items.length > 0) yield step
  }
}
