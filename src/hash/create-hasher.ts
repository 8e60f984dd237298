import { asBuffer } from '../util/bytes.js'
import { canonicalNames, DEFAULT_HASHES } from './algorithms.js'
import {
  assertSize,
  assertSizeKnown,
  loadEngines,
  type EngineSet,
  type HasherOptions
} from './hasher.js'
import type { Hashes } from './hashes.js'

/** Computes several hashes in one pass. Taking a digest does not end it. */
export interface Hasher {
  /** Bytes taken so far. */
  readonly length: number
  /** Takes more content. A string is taken as UTF-8. */
  update(data: Uint8Array | string): Hasher
  /** An independent hasher in the same state. */
  copy(): Hasher
  /** The digests of the content so far, by algorithm. */
  digest(): Record<string, Uint8Array>
  /** The same digests in hex. */
  hex(): Hashes
}

/** Starts an incremental hasher, by default of sha1 and blake2b-256. */
export async function createHasher(
  hashes: readonly string[] = DEFAULT_HASHES,
  options: HasherOptions = {}
): Promise<Hasher> {
  const names = canonicalNames(hashes)
  assertSizeKnown(names, options.size)
  return hasherOver((await loadEngines(names)).start(options), 0, options.size)
}

function hasherOver(engines: EngineSet, length: number, size?: number): Hasher {
  const hasher: Hasher = {
    get length() {
      return length
    },
    update(data) {
      const bytes = asBuffer(data)
      engines.update(bytes)
      length += bytes.length
      return hasher
    },
    copy: () => hasherOver(engines.copy(), length, size),
    digest: () =>
      Object.fromEntries(
        Object.entries(hasher.hex()).map(([name, hex]) => [name, Buffer.from(hex, 'hex')])
      ),
    hex() {
      assertSize(size, length)
      return engines.copy().finish()
    }
  }
  return hasher
}
