import type { VersionOrTime } from '../store/events/timeline.js'
import type { TaskOptions } from '../util/progress.js'
import type { RecordOptions } from '../util/runs.js'

/** Options of `prune`. One of `path`, `before` and `all` is needed. */
export interface PruneOptions extends Pick<TaskOptions, 'signal' | 'onActivity'>, RecordOptions {
  /** Take down the removed and replaced files at or below this path. */
  readonly path?: string
  /** Keep this version and all later ones readable. A time stands for the version that the store had then. */
  readonly before?: VersionOrTime
  /** Drop all that no present file uses, and the blocks of failed writes too. */
  readonly all?: boolean
  /** Give the same results, and change nothing. */
  readonly dryRun?: boolean
  /** Told of what stays without failing the prune, such as deleted files that a reader has open. */
  readonly onNote?: (note: string) => void
}

/** Content of the history that `prune` has dealt with. */
export interface PruneResult {
  /** In the drive. It is `/` for blocks that no entry names. */
  readonly path: string
  /** Content that was `kept` is still in the store, and `reason` says why. */
  readonly status: 'pruned' | 'kept'
  /** The first version of the drive that had this content at this path. */
  readonly version: number
  /** In bytes. */
  readonly size: number
  /** Why it was kept, or what is left of it, in words. */
  readonly reason?: string
}

/** What a whole prune came to. */
export interface PruneSummary {
  /** Whether all that should go has gone. With a `path`, nothing may be `kept`. */
  readonly ok: boolean
  /** Results by status. */
  readonly counts: { readonly pruned: number; readonly kept: number }
  /** The size of the blocks that were dropped, or in a dry run would be. */
  readonly bytes: number
  /** With a `path`: how many present files lie at or below it. They all stay. */
  readonly present: number
  /** Why it is not `ok`, apart from what was `kept`, each with its cure. */
  readonly problems: readonly string[]
}

/** Results, and after the last one a summary. */
export interface PruneRun extends AsyncIterable<PruneResult> {
  /** Complete once the last result has been taken. */
  readonly summary: PruneSummary
}

/** The options once a time has been turned into its version. */
export type PruneRequest = Omit<PruneOptions, 'before'> & { readonly before?: number }
