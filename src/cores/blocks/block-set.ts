import { isCount } from '../../util/errors.js'

/** Consecutive blocks, `end` excluded. */
export interface BlockRange {
  readonly start: number
  readonly end: number
}

/** An entry can name any numbers at all. These are the parts of its ranges that a core can have. */
export function withinCore(ranges: readonly BlockRange[], length: number): BlockRange[] {
  return ranges
    .filter(
      ({ start, end }) => isCount(start) && start < length && Number.isInteger(end) && end > start
    )
    .map(({ start, end }) => ({ start, end: Math.min(end, length) }))
}

/** For ranges that are known to be short. */
export function indexesIn(ranges: Iterable<BlockRange>): number[] {
  const indexes: number[] = []
  for (const { start, end } of ranges)
    for (let index = start; index < end; index++) indexes.push(index)
  return indexes
}

export const BLOCKS_PER_PAGE = 32_768

/** A set of block indexes, in the pages of Hypercore's own bitfield. */
export class BlockSet {
  readonly pages = new Map<number, Uint8Array>()

  static of(ranges: Iterable<BlockRange>): BlockSet {
    const set = new BlockSet()
    for (const range of ranges) set.addRange(range)
    return set
  }

  /** From the start and the end of each range, as `edges` gives them. */
  static fromEdges(edges: readonly number[]): BlockSet {
    const set = new BlockSet()
    for (let at = 0; at < edges.length; at += 2)
      set.addRange({ start: edges[at]!, end: edges[at + 1]! })
    return set
  }

  edges(): number[] {
    return [...this.ranges()].flatMap(({ start, end }) => [start, end])
  }

  has(index: number): boolean {
    const bit = index % BLOCKS_PER_PAGE
    const page = this.pages.get((index - bit) / BLOCKS_PER_PAGE)
    return page !== undefined && (page[bit >> 3]! & (1 << (bit & 7))) !== 0
  }

  add(index: number): void {
    const bit = index % BLOCKS_PER_PAGE
    this.#page((index - bit) / BLOCKS_PER_PAGE)[bit >> 3]! |= 1 << (bit & 7)
  }

  addRange({ start, end }: BlockRange): void {
    for (let index = start; index < end; index++) this.add(index)
  }

  deleteRange({ start, end }: BlockRange): void {
    for (let index = start; index < end; index++) {
      const bit = index % BLOCKS_PER_PAGE
      const page = this.pages.get((index - bit) / BLOCKS_PER_PAGE)
      if (page) page[bit >> 3]! &= ~(1 << (bit & 7))
    }
  }

  addPage(number: number, bits: Uint8Array): void {
    const page = this.#page(number)
    bits.forEach((byte, at) => (page[at]! |= byte))
  }

  addAll(other: BlockSet): void {
    for (const [number, bits] of other.pages) this.addPage(number, bits)
  }

  without(other: BlockSet): BlockSet {
    return this.#combined(other, (own, others) => own & ~others)
  }

  within(other: BlockSet): BlockSet {
    return this.#combined(other, (own, others) => own & others)
  }

  #combined(other: BlockSet, combine: (own: number, others: number) => number): BlockSet {
    const result = new BlockSet()
    for (const [number, own] of this.pages) {
      const others = other.pages.get(number)
      const bits = own.map((byte, at) => combine(byte, others?.[at] ?? 0))
      if (bits.some(Boolean)) result.pages.set(number, bits)
    }
    return result
  }

  /** The parts of some short ranges that are in the set. */
  *among(ranges: readonly BlockRange[]): Generator<BlockRange> {
    for (const { start, end } of ranges) {
      for (let index = start; index < end; index++) {
        const first = index
        while (index < end && this.has(index)) index++
        if (index > first) yield { start: first, end: index }
      }
    }
  }

  overlaps({ start, end }: BlockRange): boolean {
    // An entry from a peer may name any range, so the loop is bounded by our own pages.
    if (end - start > BLOCKS_PER_PAGE)
      return [...this.ranges()].some((range) => range.start < end && start < range.end)
    for (let index = start; index < end; index++) if (this.has(index)) return true
    return false
  }

  /** Its parts, one for each page, in order. */
  *byPage(): Generator<[number: number, blocks: BlockSet]> {
    for (const number of [...this.pages.keys()].sort((a, b) => a - b)) {
      const part = new BlockSet()
      part.pages.set(number, this.pages.get(number)!)
      yield [number, part]
    }
  }

  get size(): number {
    let size = 0
    for (const { start, end } of this.ranges()) size += end - start
    return size
  }

  *[Symbol.iterator](): Generator<number> {
    for (const { start, end } of this.ranges())
      for (let index = start; index < end; index++) yield index
  }

  *ranges(): Generator<BlockRange> {
    let range: { start: number; end: number } | undefined
    for (const number of [...this.pages.keys()].sort((a, b) => a - b)) {
      const page = this.pages.get(number)!
      for (let bit = 0, step: number; bit < BLOCKS_PER_PAGE; bit += step) {
        const byte = page[bit >> 3]!
        // A byte that is all ones or all zeros is taken in one step.
        step = byte === 0xff || byte === 0 ? 8 : 1
        if (!(byte & (1 << (bit & 7)))) continue
        const start = number * BLOCKS_PER_PAGE + bit
        if (range?.end === start) range.end += step
        else {
          if (range) yield range
          range = { start, end: start + step }
        }
      }
    }
    if (range) yield range
  }

  #page(number: number): Uint8Array {
    let page = this.pages.get(number)
    if (!page) this.pages.set(number, (page = new Uint8Array(BLOCKS_PER_PAGE / 8)))
    return page
  }
}
