import { missingInternalError } from '../errors.js'
import type { Hyperblobs } from '../types.js'

/** Hyperblobs' write lock, which gives each blob consecutive blocks and keeps its streams out. */
export function lockBlobs(blobs: Hyperblobs): Promise<() => void> {
  const { _lock: lock } = blobs as { _lock?: (onAcquired: (release: () => void) => void) => void }
  if (!lock) throw missingInternalError('Hyperblobs', 'its write lock')
  return new Promise((resolve) => lock(resolve))
}
