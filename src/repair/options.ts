import type { ReuseInput } from '../extract/reuse.js'
import type { SwarmOptions } from '../peers/options.js'
import type { TaskOptions } from '../util/progress.js'
import type { RecordOptions } from '../util/runs.js'

/** Options of `repair`. */
export interface RepairOptions extends SwarmOptions, TaskOptions, RecordOptions {
  /** Backups or clones of the store, object folders, and plain folders that have its files. */
  readonly from?: readonly ReuseInput[]
  /** Ask the drive's peers too. `bootstrap` implies it. */
  readonly peers?: boolean
  /** The store's drive, for a store of which too little is left to tell. */
  readonly key?: string | Uint8Array
  /** Also restore the files in place that are gone. */
  readonly missing?: boolean
  /** Give the results for files in place, and write nothing. A store that needs mending itself then fails with `STORE_DAMAGED`. */
  readonly dryRun?: boolean
  /** Told of what the repair does, and of copies that it cannot use. */
  readonly onNote?: (note: string) => void
}
