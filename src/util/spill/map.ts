import { crc32, HAS_FILES } from '#runtime'
import { Column } from './column.js'
import type { Codec } from './list.js'
import { AS_JSON, SPILL, SpillList } from './list.js'

type Key = string | number
type Entry<T, K> = readonly [key: K, value: T]

/** A Map that moves to a `SpillList` once it is large, and then takes 20 bytes of memory for each entry. */
export class SpillMap<T, K extends Key = string> {
  /** Null once they have spilled. */
  #entries: Map<K, T> | null = new Map()
  readonly #spilled: SpillList<Entry<T, K>>
  readonly #checksums = new Column(Uint32Array)
  /** A hash table with linear probing. A slot holds one more than an entry's index, or 0. */
  #slots = new Uint32Array(16)

  constructor(codec: Codec<T> = AS_JSON) {
    function save([key, value]: Entry<T, K>): unknown {
      const saved = codec.save(value)
      return saved === undefined ? undefined : [key, saved]
    }
    const restore = ([key, saved]: Entry<never, K>): Entry<T, K> => [key, codec.restore(saved)]
    this.#spilled = new SpillList({ save, restore }, 0)
  }

  get size(): number {
    return this.#entries?.size ?? this.#spilled.length
  }

  has(key: K): boolean {
    return this.get(key) !== undefined
  }

  get(key: K): T | undefined {
    if (this.#entries) return this.#entries.get(key)
    const taken = this.#slots[this.#slotOf(crc32(String(key)), key)]!
    return taken === 0 ? undefined : this.#spilled.at(taken - 1)![1]
  }

  /** The value must not be undefined. */
  set(key: K, value: T): void {
    if (this.#entries && (this.#entries.size < SPILL.after || !HAS_FILES)) {
      this.#entries.set(key, value)
      return
    }
    const earlier = this.#entries
    this.#entries = null
    earlier?.forEach((kept, its) => this.set(its, kept))
    const checksum = crc32(String(key))
    const slot = this.#slotOf(checksum, key)
    const index = (this.#slots[slot] || this.#spilled.length + 1) - 1
    this.#spilled.set(index, [key, value])
    this.#checksums.set(index, checksum)
    this.#slots[slot] = index + 1
    if (this.#spilled.length > 0.75 * this.#slots.length) this.#grow()
  }

  /** In the order in which the keys were first set. */
  [Symbol.iterator](): Iterator<Entry<T, K>> {
    return (this.#entries ?? this.#spilled)[Symbol.iterator]()
  }

  /** The slot that has `key`, or else the free one where it belongs. */
  #slotOf(checksum: number, key?: K): number {
    const last = this.#slots.length - 1
    for (let slot = checksum & last; ; slot = (slot + 1) & last) {
      const index = this.#slots[slot]! - 1
      if (
        index < 0 ||
        (this.#checksums.at(index) === checksum && this.#spilled.at(index)![0] === key)
      )
        return slot
    }
  }

  #grow(): void {
    this.#slots = new Uint32Array(2 * this.#slots.length)
    for (let index = 0; index < this.#spilled.length; index++)
      this.#slots[this.#slotOf(this.#checksums.at(index))] = index + 1
  }
}

/** Numbers by key, in the order in which they were added. A number may be under only one key. */
export class SpillGroups {
  readonly #ends = new SpillMap<readonly [first: number, last: number]>()
  readonly #next = new Column(Uint32Array)

  get size(): number {
    return this.#ends.size
  }

  has(key: string): boolean {
    return this.#ends.has(key)
  }

  add(key: string, number: number): void {
    const [first = number, last] = this.#ends.get(key) ?? []
    if (last !== undefined) this.#next.set(last, number)
    this.#ends.set(key, [first, number])
  }

  *get(key: string): Generator<number> {
    const ends = this.#ends.get(key)
    if (ends) yield* this.#between(ends)
  }

  /** The groups of two or more. */
  *shared(): Generator<number[]> {
    for (const [, ends] of this.#ends) if (ends[0] !== ends[1]) yield [...this.#between(ends)]
  }

  *#between([first, last]: readonly [number, number]): Generator<number> {
    for (let number = first; number !== last; number = this.#next.at(number)) yield number
    yield last
  }
}
