import { isStrong } from '../hash/algorithms.js'
import type { Hashes } from '../hash/hashes.js'
import { difference } from '../hash/hashes.js'
import { getOrCreate } from '../util/maps.js'
import { SpillList } from '../util/spill/list.js'
import { SpillMap } from '../util/spill/map.js'
import { forEachInTurns } from '../util/turns.js'

/** Files with the same content, by their numbers. */
export interface Cluster {
  readonly members: number[]
  /** The collision-resistant algorithms that all of them have. */
  strong: string[]
}

/** A content, under the number of the first file that had it. */
interface Content {
  readonly first: number
  readonly hashes: Hashes
}

/** Groups files of one size that share a digest and disagree on none. */
export class Clusters {
  readonly #hashed = new SpillList<readonly [number: number, size: number, hashes: Hashes]>()
  /** How many hashes a file has, for each count that occurs. */
  readonly #counts = new Set<number>()
  /** By size and digest. Only a collision gives more than one. */
  readonly #byDigest = new SpillMap<number[]>()
  readonly #contents = new SpillList<Content>()
  /** By content, for those that several files have. */
  readonly #clusters = new Map<number, Cluster>()

  add(number: number, size: number, hashes: Hashes): void {
    this.#hashed.push([number, size, hashes])
    this.#counts.add(Object.keys(hashes).length)
  }

  async find(): Promise<Iterable<Cluster>> {
    // Files with the most hashes go first, so that they link files which share no algorithm.
    for (const count of [...this.#counts].sort((a, b) => b - a)) {
      await forEachInTurns(this.#hashed, ([number, size, hashes]) => {
        if (Object.keys(hashes).length === count) this.#place(number, size, hashes)
      })
    }
    return this.#clusters.values()
  }

  #place(number: number, size: number, hashes: Hashes): void {
    const keys = Object.keys(hashes).map((name) => `${size} ${name} ${hashes[name]}`)
    const known = keys.map((key) => this.#byDigest.get(key) ?? [])
    const agreeing = known.flat().find((id) => !difference(this.#contents.at(id)!, { hashes }))
    const id = agreeing ?? this.#contents.push({ first: number, hashes })
    for (const [at, ids] of known.entries())
      if (!ids.includes(id)) this.#byDigest.set(keys[at]!, [...ids, id])
    if (agreeing === undefined) return

    const { first, hashes: earlier } = this.#contents.at(id)!
    const cluster = getOrCreate(this.#clusters, id, () => ({
      members: [first],
      strong: Object.keys(earlier).filter(isStrong)
    }))
    cluster.members.push(number)
    cluster.strong = cluster.strong.filter((name) => name in hashes)
    this.#contents.set(id, { first, hashes: { ...earlier, ...hashes } })
  }
}
