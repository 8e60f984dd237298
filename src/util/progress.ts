import { steadyTime } from '#runtime'
import { noop } from './async.js'
import { isTurnDue, nextTurn } from './turns.js'

/** How far a task has come. */
export interface Progress {
  /** Bytes read, written or passed over so far. */
  readonly bytesDone: number
  /** Bytes in all files whose size is known. */
  readonly bytesTotal: number
  /** Files finished, whether or not they failed. */
  readonly filesDone: number
  /** Files in all. */
  readonly filesTotal: number
  /** From 0 to 100, by bytes, or by files if there are no bytes. */
  readonly percent: number
  /** The average since the start. */
  readonly bytesPerSecond: number
  /** Null until there is a speed to estimate from. */
  readonly secondsLeft: number | null
  /** The file that moved last. */
  readonly path?: string
}

/** Long work that comes before a task's own, or that has no bytes to count. */
export interface Activity {
  /** Finding the files, or writing the index of their hashes. */
  readonly name: 'listing' | 'indexing'
  /** Files found, or hashes indexed, so far. */
  readonly done: number
  /** How many there are in all, where that is known. */
  readonly total?: number
}

/** What every long task takes. */
export interface TaskOptions {
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
  /** Called as work proceeds and at the end. The totals cost one extra listing of the files. */
  readonly onProgress?: (progress: Progress) => void
  /** Called now and then while files are listed or indexed, of which `onProgress` says nothing. */
  readonly onActivity?: (activity: Activity) => void
}

/** What work on a single file takes. */
export interface FileTask extends Pick<TaskOptions, 'signal'> {
  /** Called with the length of each chunk that is read. */
  readonly onBytes?: (count: number) => void
}

export interface FileMeter {
  readonly onBytes: (count: number) => void
  /** Counts the rest of the file as done, whether it was read or not. */
  readonly done: () => void
}

export interface TransferMeter extends FileMeter {
  /** Says how many bytes are still to come. */
  readonly onLength: (count: number) => void
}

export function sizeOfFile({ size }: { readonly size?: number }): number {
  return size ?? 0
}

const REPORT_EVERY_MS = 50
export const IDLE: FileMeter = { onBytes() {}, done() {} }

/** Gives a function that adds to an activity's count, and reports it now and then. */
export function counting(
  { onActivity }: TaskOptions,
  name: Activity['name'],
  total?: number
): (more?: number) => void {
  if (!onActivity) return noop
  let done = 0
  let reported = -Infinity
  return (more = 1) => {
    done += more
    if (done !== total && steadyTime() - reported < REPORT_EVERY_MS) return
    reported = steadyTime()
    onActivity({ name, done, ...(total !== undefined && { total }) })
  }
}

/** Adds up the progress of a task's files, and reports it. */
export class Meter {
  readonly #onProgress: TaskOptions['onProgress']
  #started = 0
  #reported = -Infinity
  #bytesDone = 0
  #bytesTotal = 0
  #filesDone = 0
  #filesTotal = 0

  constructor({ onProgress }: TaskOptions) {
    this.#onProgress = onProgress
  }

  /** A meter for the files that `list` gives. It is called only when somebody is listening. */
  static async over<T>(
    options: TaskOptions,
    list: () => AsyncIterable<T> | Iterable<T>,
    sizeOf: (item: T) => number,
    countOf: (item: T) => number = () => 1
  ): Promise<Meter> {
    const meter = new Meter(options)
    if (!options.onProgress) return meter
    const count = counting(options, 'listing')
    for await (const item of list()) {
      options.signal?.throwIfAborted()
      count(countOf(item))
      if (isTurnDue()) await nextTurn()
      meter.expect(sizeOf(item), countOf(item))
    }
    return meter
  }

  /** A meter for one file, whose size may not be known. */
  static single(options: TaskOptions, path: string, size?: number): FileMeter {
    if (!options.onProgress) return IDLE
    const meter = new Meter(options)
    meter.expect(size ?? 0)
    return meter.file(path, size)
  }

  expect(size: number, files = 1): void {
    this.#filesTotal += files
    this.#bytesTotal += size
  }

  file(path: string, size?: number): FileMeter {
    if (!this.#onProgress) return IDLE
    this.#started ||= steadyTime()
    let left = size ?? Infinity
    const onBytes = (count: number): void => {
      const counted = Math.min(count, left)
      left -= counted
      this.#bytesDone += counted
      this.#report(path)
    }
    let finished = false
    const done = (): void => {
      if (finished) return
      finished = true
      this.#filesDone++
      onBytes(size === undefined ? 0 : left)
    }
    return { onBytes, done }
  }

  /** The files of a batch are done together. Only one that is alone counts its bytes as they come. */
  batch(files: readonly { readonly path: string; readonly size?: number }[]): FileMeter {
    if (!this.#onProgress) return IDLE
    const meters = files.map(({ path, size }) => this.file(path, size))
    if (meters.length === 1) return meters[0]!
    return { onBytes: noop, done: () => meters.forEach(({ done }) => done()) }
  }

  /**
   * For a file that was expected with `size`, but may need fewer bytes or more. Only those that
   * move are counted, so that a resumed download shows its true speed.
   */
  transfer(path: string, size = 0): TransferMeter {
    const file = this.file(path)
    let left = size
    const onLength = (count: number): void => {
      this.#bytesTotal += count - left
      left = count
    }
    function onBytes(count: number): void {
      if (count > left) onLength(count)
      left -= count
      file.onBytes(count)
    }
    function done(): void {
      onLength(0)
      file.done()
    }
    return { onLength, onBytes, done }
  }

  #report(path: string): void {
    const now = steadyTime()
    const finished = this.#filesDone === this.#filesTotal
    if (!finished && now - this.#reported < REPORT_EVERY_MS) return
    this.#reported = now

    // Files can appear between the count and the work.
    const bytesTotal = Math.max(this.#bytesTotal, this.#bytesDone)
    const filesTotal = Math.max(this.#filesTotal, this.#filesDone, 1)
    const bytesPerSecond = (this.#bytesDone * 1000) / Math.max(now - this.#started, 1)
    const secondsLeft = bytesPerSecond ? (bytesTotal - this.#bytesDone) / bytesPerSecond : null
    this.#onProgress?.({
      bytesDone: this.#bytesDone,
      bytesTotal,
      filesDone: this.#filesDone,
      filesTotal,
      percent: 100 * (bytesTotal ? this.#bytesDone / bytesTotal : this.#filesDone / filesTotal),
      bytesPerSecond,
      secondsLeft: finished ? 0 : secondsLeft,
      path
    })
  }
}
