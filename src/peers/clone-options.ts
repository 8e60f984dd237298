import type { PruneResult } from '../prune/types.js'
import type { DriveInput } from '../store/handle.js'
import type { TaskOptions } from '../util/progress.js'
import { allAmong, FINE, hasOnly, type Counts, type RecordOptions, type Run } from '../util/runs.js'
import type { ShareOptions } from './guards.js'

/** Options of `clone`. */
export interface CloneOptions extends ShareOptions, TaskOptions, RecordOptions {
  /** Take the list of files and their hashes, and no content. Nothing is yielded. */
  readonly metadataOnly?: boolean
  /** The folders or files whose content to take. The list of files is always taken whole. */
  readonly path?: string | readonly string[]
  /** With the path of a store: the drive to clone. The store is made if it is new. */
  readonly key?: string | Uint8Array
  /** In place of `key`: a store on this machine to clone. It is only read, and no socket is opened. */
  readonly from?: DriveInput
  /** Prune what the writer removed or replaced at least this many milliseconds ago, by this store's record of events. */
  readonly prune?: number
  /** With `prune`: told of the content that was dropped. */
  readonly onPruned?: (result: PruneResult) => void
  /** Stay until the signal fires, take each new version, and seed. Only what changes is yielded. */
  readonly follow?: boolean
}

export function cloneRun(options: CloneOptions): Run {
  const { metadataOnly, follow, path } = options
  // A follower's round may bring only removals.
  const isOk = (counts: Counts): boolean =>
    metadataOnly || follow ? hasOnly(FINE.clone, counts) : allAmong(FINE.clone)(counts)
  return { ...options, event: 'clone', scope: path && [path].flat().join(', '), isOk }
}
