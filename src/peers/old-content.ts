// For a clone with `prune`: drops what the writer has withdrawn, once this store has known of that for long enough.
import { steadyTime } from '#runtime'
import type { Drive } from '../cores/drive.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { prune } from '../prune/prune.js'
import { versionKnownBy } from '../store/events/timeline.js'
import { fileFailure, HashesError } from '../util/errors.js'
import type { CloneOptions } from './clone-options.js'

/** Each prune reads all of the history, so a follower looks only ten times within the age, and at least hourly. */
const LONGEST_REST_MS = 3_600_000

export class OldContent {
  #lookedAt = -Infinity
  #prunedBefore = 1
  /** What was kept as a last good copy may go once more content has come. */
  #mayRetry = false
  #hasKept = false
  #lastTold: string | undefined

  constructor(
    private readonly drive: Drive,
    private readonly options: CloneOptions
  ) {}

  async prune(): Promise<void> {
    const { drive } = this
    const { prune: age, onPruned, onNote, onWarning, note, signal } = this.options
    if (age === undefined) return
    const before = await versionKnownBy(drive, Date.now() - age)
    if (before === 1 || (before === this.#prunedBefore && !(this.#hasKept && this.#mayRetry)))
      return
    this.#mayRetry = false
    const run = prune(new HashedDrive(drive.hyperdrive), {
      before,
      onNote,
      onWarning,
      note,
      signal
    })
    for await (const result of run) if (result.status === 'pruned') onPruned?.(result)
    const { counts, problems } = run.summary
    this.#prunedBefore = before
    this.#hasKept = counts.kept > 0
    if (problems.length > 0)
      throw new HashesError('IO_ERROR', problems.join('. Also, '), { path: drive.folder })
  }

  /** For a follower, which goes on if it cannot prune, and tries again later. */
  async pruneIfDue(hasNewContent: boolean): Promise<void> {
    const { prune: age = Infinity, onNote, onWarning = onNote } = this.options
    const { contiguousLength, length } = this.drive.core
    this.#mayRetry ||= hasNewContent
    const isDue = steadyTime() - this.#lookedAt >= Math.min(age / 10, LONGEST_REST_MS)
    if (!isDue || contiguousLength < length) return
    this.#lookedAt = steadyTime()
    await this.prune().catch((error: unknown) => {
      const { message } = fileFailure(error)
      if (message !== this.#lastTold) onWarning?.(`nothing was pruned: ${message}`)
      this.#lastTold = message
    })
  }
}
