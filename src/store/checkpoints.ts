import mutexify from 'mutexify/promise.js'
import type { Drive } from '../cores/drive.js'
import { withWriteErrors } from '../cores/writable.js'
import { noop, withLock } from '../util/async.js'
import type { HeadRecord } from './head-record.js'
import { syncLogs } from './rocksdb/files.js'

const CHECKPOINT_EVERY_MS = 1000

/** Writes the head record. It calls `sync` once it has read the heads, and before it writes them. */
type RecordHeads = (state: HeadRecord['state'], sync: () => Promise<void>) => Promise<void>

/** Syncs what an open drive has written and records its heads: on request, and soon after any write. */
export class Checkpoints {
  readonly #lock = mutexify()
  /** Once a sync has failed, a later one proves nothing: the system may have dropped the pages. */
  #synced = Promise.resolve()
  #timer: NodeJS.Timeout | undefined

  constructor(
    private readonly drive: Drive,
    private readonly recordHeads: RecordHeads
  ) {
    drive.core.on('append', this.#takeSoon).on('truncate', this.#takeSoon)
  }

  take(state: HeadRecord['state'] = 'open'): Promise<void> {
    const { drive } = this
    clearTimeout(this.#timer)
    this.#timer = undefined
    const sync = (): Promise<void> =>
      (this.#synced = this.#synced.then(() => syncLogs(drive.folder)))
    return withLock(this.#lock(), () => withWriteErrors(drive, this.recordHeads(state, sync)))
  }

  close(): Promise<void> {
    this.drive.core.off('append', this.#takeSoon).off('truncate', this.#takeSoon)
    return this.take('closed')
  }

  /** A failure here comes again on close, where somebody is listening. */
  readonly #takeSoon = (): void => {
    this.#timer ??= setTimeout(() => void this.take().catch(noop), CHECKPOINT_EVERY_MS).unref()
  }
}
