// Whatever grows with the number of files is kept in this list, or in the map and the sort built on it.

import { ScratchFile } from '#runtime'
import { Column } from './column.js'

/** How many values a collection may have before all of them leave memory. Tests lower it. */
export const SPILL = { after: 65_536 }

/** For values that JSON would not give back as they were. */
export interface Codec<T> {
  /** Plain data, or undefined for a value that has to stay in memory. */
  save(value: T): unknown
  restore(saved: never): T
}

export const AS_JSON = {
  save: (value: unknown): unknown => value,
  restore: (saved: never): never => saved
}

/**
 * An array that moves to a temporary file once it is long, and then takes 8 bytes of memory for each
 * value. Those come back as copies: compare no values by identity, and `set` one again to change it.
 */
export class SpillList<T> {
  length = 0
  /** Null once they have spilled. */
  #values: T[] | null = []
  readonly #unsaved = new Map<number, T>()
  /** One more than each line's position, so that 0 is none. */
  readonly #positions = new Column(Float64Array)
  #file: ScratchFile | undefined
  #lastIndex = -1
  #lastValue: T | undefined

  constructor(
    private readonly codec: Codec<T> = AS_JSON,
    private readonly inMemory = SPILL.after
  ) {}

  /** Gives the value's index. */
  push(value: T): number {
    this.set(this.length, value)
    return this.length - 1
  }

  set(index: number, value: T): void {
    this.length = Math.max(this.length, index + 1)
    if (this.#values && index < this.inMemory) {
      this.#values[index] = value
      return
    }
    const earlier = this.#values
    this.#values = null
    earlier?.forEach((kept, at) => this.set(at, kept))
    this.#lastIndex = -1
    const saved = this.codec.save(value)
    if (saved === undefined) this.#unsaved.set(index, value)
    this.#file ??= new ScratchFile()
    this.#positions.set(
      index,
      saved === undefined ? 0 : this.#file.append(JSON.stringify(saved)) + 1
    )
  }

  at(index: number): T | undefined {
    if (this.#values) return this.#values[index]
    const position = this.#positions.at(index) - 1
    if (position < 0) return this.#unsaved.get(index)
    if (index !== this.#lastIndex) {
      this.#lastValue = this.codec.restore(JSON.parse(this.#file!.lineAt(position)) as never)
      this.#lastIndex = index
    }
    return this.#lastValue
  }

  *slice(start: number, end = this.length): Generator<T, undefined> {
    for (let index = start; index < end; index++) yield this.at(index)!
  }

  [Symbol.iterator](): Generator<T> {
    return this.slice(0)
  }
}
