import { isStrong } from '../hash/algorithms.js'
import { difference, sharedAlgorithms, type Hashes } from '../hash/hashes.js'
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
  readonly size: number
  readonly hashes: Hashes
}

/** Groups files of one size that share a digest and disagree on none. */
export class Clusters {
  readonly #hashed = new SpillList<readonly [number: number, size: number, hashes: Hashes]>()
  /** How many hashes a file has, for each count that occurs. */
  readonly #counts = new Set<number>()
  /** By digest. Only a collision gives more than one. */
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

  #agrees(id: number, size: number, hashes: Hashes): boolean {
    const content = this.#contents.at(id)!
    return (
      !difference(content, { size, hashes }) && sharedAlgorithms(content.hashes, hashes).length > 0
    )
  }

  #place(number: number, size: number, hashes: Hashes): void {
    let agreeing: number | undefined
    for (const name in hashes)
      agreeing ??= this.#byDigest.get(hashes[name]!)?.find((id) => this.#agrees(id, size, hashes))
    const id = agreeing ?? this.#contents.push({ first: number, size, hashes })
    for (const name in hashes) {
      const ids = this.#byDigest.get(hashes[name]!)
      if (!ids?.includes(id)) this.#byDigest.set(hashes[name]!, ids ? [...ids, id] : [id])
    }
    if (agreeing === undefined) return

    const { first, hashes: earlier } = this.#contents.at(id)!
    const cluster = getOrCreate(this.#clusters, id, () => ({
      members: [first],
      strong: Object.keys(earlier).filter(isStrong)
    }))
    cluster.members.push(number)
    cluster.strong = cluster.strong.filter((name) => name in hashes)
    this.#contents.set(id, { first, size, hashes: { ...earlier, ...hashes } })
  }
}
