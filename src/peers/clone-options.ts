import type { TaskOptions } from '../util/progress.js'
import type { ShareOptions } from './guards.js'

/** Options of `clone`. */
export interface CloneOptions extends ShareOptions, TaskOptions {
  /** Take the list of files and their hashes, and no content. Nothing is yielded. */
  readonly metadataOnly?: boolean
  /** The folders or files whose content to take. The list of files is always taken whole. */
  readonly path?: string | readonly string[]
  /** With the path of a store: the drive to clone. The store is made if it is new. */
  readonly key?: string | Uint8Array
  /** Stay until the signal fires, take each new version, and seed. Only what changes is yielded. */
  readonly follow?: boolean
}
