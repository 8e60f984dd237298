import { AS_JSON, SPILL, SpillList } from './list.js'

type Compare<T> = (a: T, b: T) => number

/** By UTF-16 units, which for Latin-1 is by bytes. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0
}

/** Sorts plain data: a run at a time in memory, and then by merging the runs. The sort is stable. */
export class SpillSort<T> {
  readonly #runs = new SpillList<T>(AS_JSON, 0)
  readonly #runLength = Math.max(1, SPILL.after)
  #latest: T[] = []

  constructor(private readonly compare: Compare<T>) {}

  get length(): number {
    return this.#runs.length + this.#latest.length
  }

  add(value: T): void {
    this.#latest.push(value)
    if (this.#latest.length < this.#runLength) return
    for (const sorted of this.#latest.sort(this.compare)) this.#runs.push(sorted)
    this.#latest = []
  }

  [Symbol.iterator](): Iterator<T, undefined> {
    const runs: Iterator<T, undefined>[] = []
    for (let start = 0; start < this.#runs.length; start += this.#runLength)
      runs.push(this.#runs.slice(start, start + this.#runLength))
    return merged([...runs, this.#latest.sort(this.compare).values()], this.compare)
  }
}

function merged<T>(runs: Iterator<T, undefined>[], compare: Compare<T>): Iterator<T, undefined> {
  if (runs.length === 1) return runs[0]!
  const half = runs.length >> 1
  return mergeTwo(merged(runs.slice(0, half), compare), merged(runs.slice(half), compare), compare)
}

function* mergeTwo<T>(
  left: Iterator<T>,
  right: Iterator<T>,
  compare: Compare<T>
): Generator<T, undefined> {
  let [a, b] = [left.next(), right.next()]
  while (!a.done || !b.done) {
    if (b.done || (!a.done && compare(a.value, b.value) <= 0)) {
      yield a.value
      a = left.next()
    } else {
      yield b.value
      b = right.next()
    }
  }
}
