// Keeps the index of a shared drive current, in the background. Until it is, peers find what it lacks
// through the drive's diff.
import { steadyTime } from '#runtime'
import { setTimeout as sleep } from 'node:timers/promises'
import { Drive } from '../cores/drive.js'
import { readError } from '../cores/errors.js'
import { assertWritable, withWriteErrors } from '../cores/writable.js'
import { HashIndex, type IndexStep } from '../find/hash-index.js'
import { canPublish, isIndexStored } from '../find/index-core.js'
import { openIndex } from '../find/open-index.js'
import { whileIndexing } from '../store/lock.js'
import { openStore } from '../store/open-store.js'
import { StoreReader } from '../store/store-reader.js'
import { closeAfter, noop } from '../util/async.js'
import { codeOf, HashesError, type ErrorCode } from '../util/errors.js'

/** A burst of writes is indexed once. */
const QUIET_MS = 1000
const AFTER_FAILURE_MS = 60_000
/** How long the store's lock is held at a time, and then left to any writer that waits. */
const SLICE_MS = 1000
const GAP_MS = 150
/** Another process has written the index, or the store has gone, of which its reader tells. */
const PASSING: readonly ErrorCode[] = ['WRITE_CONFLICT', 'STORE_MOVED']

export class IndexKeeper {
  readonly #stop = new AbortController()
  #timer: NodeJS.Timeout | undefined
  #running: Promise<void> | undefined
  #isStale = false
  /** The message of the failure that it is resting after. */
  #failure: string | undefined

  constructor(
    private readonly update: (signal: AbortSignal) => Promise<unknown>,
    private readonly onError: (error: HashesError) => void
  ) {
    this.#schedule(0)
  }

  /** Call this when the store has changed, as even a failed attempt changes it. */
  readonly touch = (): void => {
    if (this.#running) this.#isStale = true
    else if (!this.#failure) this.#schedule(QUIET_MS)
  }

  async close(): Promise<void> {
    this.#stop.abort()
    clearTimeout(this.#timer)
    await this.#running
  }

  #schedule(delay: number): void {
    clearTimeout(this.#timer)
    if (this.#stop.signal.aborted) return
    this.#timer = setTimeout(() => {
      this.#running = this.#run()
    }, delay).unref()
  }

  async #run(): Promise<void> {
    const { signal } = this.#stop
    this.#isStale = false
    const error = await this.update(signal).then(noop, (error: unknown) =>
      readError(error, undefined, 'the index')
    )
    this.#running = undefined
    if (signal.aborted || error?.code === 'SESSION_CLOSED') return
    const failure = error && !PASSING.includes(error.code) ? error : undefined
    if (failure && failure.message !== this.#failure) this.onError(failure)
    this.#failure = failure?.message
    if (failure) this.#schedule(AFTER_FAILURE_MS)
    else if (error || this.#isStale) this.#schedule(QUIET_MS)
  }
}

/** Updates the index of a store that others write to. It reads without the lock, and writes in slices. */
export function updateIndexOf(reader: StoreReader, signal: AbortSignal): Promise<void> {
  return reader.use(async (view) => {
    const drive = Drive.of(view)
    if (!drive.owner!.takesWrites || !canPublish(drive.core)) return
    const isStored = await isIndexStored(drive, 'published')
    const index = isStored ? await openIndex(drive, 'published') : null
    for await (const steps of HashIndex.plan(index, drive, { signal })) {
      while (steps.length > 0) {
        await drive.owner!.assertInPlace()
        const hadLock = await writeSlice(reader.folder, drive.core.key, steps)
        await sleep(hadLock ? GAP_MS : QUIET_MS, null, { signal })
      }
    }
  })
}

/** Takes steps from the list for a moment. It is false if a writer has the store. */
function writeSlice(folder: string, key: Buffer, steps: IndexStep[]): Promise<boolean> {
  return whileIndexing(folder, async () => {
    const drive = await openStore(folder, { key, isIndexer: true }).then(
      (hashed) => Drive.of(hashed),
      (error: unknown) => (codeOf(error) === 'STORE_LOCKED' ? null : Promise.reject(error as Error))
    )
    if (!drive) return false
    return closeAfter(drive, async () => {
      await assertWritable(drive)
      const index = await openIndex(drive, 'published')
      const end = steadyTime() + SLICE_MS
      while (steps.length > 0 && steadyTime() < end)
        await withWriteErrors(drive, steps.shift()!(index))
      return true
    })
  })
}
