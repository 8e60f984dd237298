import { algorithmOfCode, isChecksum, isStrong } from '../../hash/algorithms.js'
import { difference, pick, type Digested } from '../../hash/hashes.js'
import type { Stat } from '../../stat/codec.js'
import { addHashes, hashesOf, modeOf } from '../../stat/metadata.js'

export interface Attributes {
  readonly executable: boolean
  readonly mtime?: number
}

/**
 * The Stat for content that was just hashed, with the `wanted` hashes. An `earlier` Stat is carried
 * over only where every hash of it was computed again and agrees, as when a file is mirrored.
 */
export function newStat(
  found: Digested,
  wanted: readonly string[],
  attributes: Attributes,
  earlier: Stat | null = null
): Stat | null {
  if (wanted.length === 0) return null
  const { size, hashes } = found
  const { executable, mtime } = attributes
  const proven = provenPart(earlier, found)
  const base = proven
    ? withAttributes({ ...proven, size }, attributes)
    : { mode: modeOf(executable), size, mtime, hashes: [] }
  return addHashes(base, pick(hashes, wanted))
}

export function withAttributes(stat: Stat, { executable, mtime = stat.mtime }: Attributes): Stat {
  const mode = Boolean(stat.mode & 0o100) === executable ? stat.mode : modeOf(executable)
  return { ...stat, mode, mtime }
}

function provenPart(earlier: Stat | null, found: Digested): Stat | null {
  if (!earlier) return null
  const hashes = hashesOf(earlier)
  const names = Object.keys(hashes)
  if (names.every(isChecksum) || !names.every((name) => name in found.hashes)) return null
  if (difference({ size: earlier.size, hashes }, found)) return null
  // Hashes of unknown types are kept only if a strong hash shows that the content is the same.
  if (names.some(isStrong)) return earlier
  return { ...earlier, hashes: earlier.hashes.filter(({ type }) => algorithmOfCode(type)) }
}
