import type { TaskOptions } from '../util/progress.js'
import { canonicalNames, DEFAULT_HASHES } from './algorithms.js'
import type { ByteRange } from './range.js'

export interface HashOptions extends TaskOptions {
  /** Algorithm names. The default is sha1 and blake2b-256, as for a drive. */
  readonly hashes?: readonly string[]
  readonly range?: ByteRange
}

export function namesIn({ hashes = DEFAULT_HASHES }: HashOptions): string[] {
  return canonicalNames(hashes)
}
