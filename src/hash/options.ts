import type { TaskOptions } from '../util/progress.js'
import { canonicalNames, DEFAULT_HASHES } from './algorithms.js'
import type { ByteRange } from './range.js'

/** What to hash some content by, and how much of it. */
export interface HashOptions extends TaskOptions {
  /** Algorithm names. The default is sha1 and blake2b-256, as for a drive. */
  readonly hashes?: readonly string[]
  /** Hash only this part. */
  readonly range?: ByteRange
}

export function namesIn({ hashes = DEFAULT_HASHES }: HashOptions): string[] {
  return canonicalNames(hashes)
}
