import type { WaitOptions } from '../cores/core-types.js'
import type { DiskOptions } from '../local/pipeline/disk.js'
import { marksOf, type HashesError } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import type { ReuseOptions } from './reuse.js'
import type { Saved } from './saver.js'

/** Options of `extract`. */
export interface ExtractAllOptions extends WaitOptions, ReuseOptions, DiskOptions, TaskOptions {
  /** The file or folder of the drive to extract. The default is all of it. Of several, each keeps its whole path. */
  readonly path?: string | readonly string[]
  /** Replace files that differ, keeping their permissions, and restore executable bits. */
  readonly force?: boolean
  /** Change a name that the disk cannot hold, or cannot tell from another, instead of failing. */
  readonly rename?: boolean
  /** Remove the files that the drive has withdrawn, unless they were edited. */
  readonly delete?: boolean
  /** Give the results, and change nothing. Stored content is read only to compare a file that has no strong hash. */
  readonly dryRun?: boolean
  /** Leave runs of zeros as holes, where the disk has them. */
  readonly sparse?: boolean
}

/** What `extract` did with one file. */
export interface ExtractResult {
  /** In the drive. */
  readonly path: string
  /** A file that has `failed` was not written. With `delete`, a file that the drive does not have is `removed` or `kept`. */
  readonly status: Saved | 'failed' | 'removed' | 'kept'
  /** With `rename`: the local path of a file that got another name. */
  readonly savedAs?: string
  /** In bytes. */
  readonly size?: number
  /** False for a file that had no hash to check it by. */
  readonly verified?: boolean
  /** On `failed` and `kept`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
  /** Set when the store's own copy has rotted, which `repair` can mend. */
  readonly damaged?: true
  /** Set when its content was dropped on purpose, by `prune`. */
  readonly pruned?: true
  /** Set when a file that is kept in place has been edited. */
  readonly changed?: true
  /** Set when a file that is kept in place is gone. */
  readonly missing?: true
}

export function failedResult(path: string, error: HashesError): ExtractResult {
  return { path, status: 'failed', reason: error.reason, error, ...marksOf(error) }
}
