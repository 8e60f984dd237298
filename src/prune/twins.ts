import type { Hypercore } from '../cores/types.js'
import { difference } from '../hash/hashes.js'
import { SpillMap } from '../util/spill/map.js'
import type { Lifetime, Stored } from './history.js'
import { digestOfLeaves } from './leaves.js'

/** Any one of them keeps content in the store, so there is no need to know them all. */
const MOST_TWINS = 16

/** Finds identical content under other names. First `want` each content, then `offer` all that stays. */
export class Twins {
  readonly #byFingerprint = new SpillMap<Lifetime[]>()
  /** For each size, the algorithms that all wanted content of that size has. */
  readonly #algorithms = new SpillMap<string[], number>()
  /** The sizes at which hashes cannot tell, so that blocks are compared. */
  readonly #unsureSizes = new SpillMap<true, number>()

  /** With the content core, files that have no algorithm in common are compared too. */
  constructor(private readonly core: Hypercore | undefined) {}

  want(content: Stored): void {
    const { size, hashes } = content
    if (!size) return
    for (const fingerprint of fingerprintsOf(content)) this.#byFingerprint.set(fingerprint, [])
    const common = this.#algorithms.get(size) ?? Object.keys(hashes)
    this.#algorithms.set(
      size,
      common.filter((name) => name in hashes)
    )
  }

  async offer(lifetime: Lifetime): Promise<void> {
    const { size = 0, hashes } = lifetime
    const common = this.#algorithms.get(size)
    if (!common) return
    const wanted = fingerprintsOf(lifetime).filter((key) => this.#byFingerprint.has(key))
    if (this.core && !common.some((name) => name in hashes)) {
      this.#unsureSizes.set(size, true)
      wanted.push(...(await this.#byBlocks(lifetime)))
    }
    for (const fingerprint of wanted) {
      const twins = this.#byFingerprint.get(fingerprint) ?? []
      if (twins.length < MOST_TWINS) this.#byFingerprint.set(fingerprint, [...twins, lifetime])
    }
  }

  async of(content: Stored): Promise<Lifetime[]> {
    const all = [...fingerprintsOf(content), ...(await this.#byBlocks(content))]
      .flatMap((fingerprint) => this.#byFingerprint.get(fingerprint) ?? [])
      // One weak digest in common proves nothing if another differs.
      .filter((twin) => !difference(content, twin))
    return [...new Map(all.map((twin) => [twin.version, twin])).values()]
  }

  async #byBlocks({ size = 0, blob }: Stored): Promise<string[]> {
    const digest = blob && this.#unsureSizes.has(size) && (await digestOfLeaves(this.core!, blob))
    return digest ? [digest] : []
  }
}

function fingerprintsOf({ size, hashes }: Stored): string[] {
  return Object.entries(hashes).map(([name, digest]) => `${size} ${name} ${digest}`)
}
