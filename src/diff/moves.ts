// Pairs files that have come with files that have gone.
import { posix } from 'node:path'
import type { DriveFile } from '../cores/entries/file.js'
import { isStrong } from '../hash/algorithms.js'
import { Column } from '../util/spill/column.js'
import { SpillMap } from '../util/spill/map.js'

/** Texts that a file shares only with its own content, the most telling first. */
export type Traits = readonly string[]

export function traitsOf({ path, blob, size, hashes, linkname }: DriveFile): Traits {
  const name = posix.basename(path)
  // Empty files and links are too much alike to be paired under any name but their own.
  if (!blob || size === 0) return [`${linkname ?? ''}/${name}`]
  const strong = Object.entries(hashes).filter(([algorithm]) => isStrong(algorithm))
  const contents = [`blocks ${blob.blockOffset}`, ...strong.map((pair) => pair.join(' '))]
  return [...contents.map((content) => `${content} ${name}`), ...contents]
}

/** The files that have gone, by number. Each can be taken once. */
export class Leavers {
  /** For each trait, the places in its queue of the first that may be free, and after the last. */
  readonly #queues = new SpillMap<readonly [first: number, end: number]>()
  readonly #members = new SpillMap<number>()
  readonly #taken = new Column(Uint8Array)

  add(traits: Traits, number: number): void {
    for (const trait of traits) {
      const [, end = 0] = this.#queues.get(trait) ?? []
      this.#members.set(`${end} ${trait}`, number)
      this.#queues.set(trait, [0, end + 1])
    }
  }

  take(traits: Traits): number | undefined {
    for (const trait of traits) {
      const [first = 0, end = 0] = this.#queues.get(trait) ?? []
      for (let place = first; place < end; place++) {
        const number = this.#members.get(`${place} ${trait}`)!
        this.#queues.set(trait, [place + 1, end])
        if (this.isTaken(number)) continue
        this.#taken.set(number, 1)
        return number
      }
    }
    return undefined
  }

  isTaken(number: number): boolean {
    return this.#taken.at(number) === 1
  }
}
