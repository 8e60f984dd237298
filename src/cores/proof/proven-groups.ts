// A block alone takes about two stored nodes to prove. Neighbours make those nodes for each other.
import { getBlock } from '../internals/get-block.js'
import type { Hypercore } from '../types.js'
import type { Prover } from './prover.js'

/** A power of two, so that a group is all that lies below one node. */
const GROUP = 16
const GROUPS_KEPT = 128

/** Reads and proves stored blocks a group at a time, where it is likely that most will be wanted. */
export class ProvenGroups {
  readonly #groups = new Map<number, Promise<Buffer[] | null>>()

  constructor(
    private readonly core: Hypercore,
    private readonly prover: Prover
  ) {}

  /** Starts on the groups of these blocks, unless the blocks lie far apart. */
  expect(indexes: readonly number[]): void {
    const { encryption, length, contiguousLength } = this.core
    if (encryption !== null || indexes.length < 2) return
    if (Math.max(...indexes) - Math.min(...indexes) > GROUP * indexes.length) return
    for (const index of indexes) {
      const first = index - (index % GROUP)
      if (this.#groups.has(first) || first + GROUP > Math.min(length, contiguousLength)) continue
      this.#groups.set(
        first,
        this.#read(first).catch(() => null)
      )
      if (this.#groups.size > GROUPS_KEPT) this.#groups.delete(this.#groups.keys().next().value!)
    }
  }

  /** Nothing, unless the block was expected and its whole group is sound. */
  get(index: number): Promise<Buffer | undefined> | undefined {
    return this.#groups.get(index - (index % GROUP))?.then((blocks) => blocks?.[index % GROUP])
  }

  async #read(first: number): Promise<Buffer[] | null> {
    const blocks = await Promise.all(
      Array.from({ length: GROUP }, (_, at) => getBlock(this.core, first + at, { wait: false }))
    )
    if (!blocks.every((block) => block !== null)) return null
    return (await this.prover.provesAll(first, blocks)) ? blocks : null
  }
}
