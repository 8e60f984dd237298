export interface Progress {
  readonly bytesDone: number
  readonly bytesTotal: number
  readonly filesDone: number
  readonly filesTotal: number
  readonly percent: number
  readonly bytesPerSecond: number
  /** Null until there is a speed to judge by. */
  readonly secondsLeft: number | null
  /** The file that moved last. */
  readonly path?: string
}

export interface TaskOptions {
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
  /** Called as work proceeds and at the end. The totals cost one extra listing of the files. */
  readonly onProgress?: (progress: Progress) => void
}

/** What work on a single file takes. */
export interface FileTask {
  readonly signal?: AbortSignal
  readonly onBytes?: (count: number) => void
}

export interface FileMeter {
  readonly onBytes: (count: number) => void
  /** Counts the rest of the file as done, whether it was read or not. */
  readonly done: () => void
}

export function sizeOfFile({ size }: { readonly size?: number }): number {
  return size ?? 0
}

const REPORT_EVERY_MS = 50
const IDLE: FileMeter = { onBytes() {}, done() {} }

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
    sizeOf: (item: T) => number
  ): Promise<Meter> {
    const meter = new Meter(options)
    if (!options.onProgress) return meter
    for await (const item of list()) {
      options.signal?.throwIfAborted()
      meter.expect(sizeOf(item))
    }
    return meter
  }

  /** A meter for one file, whose size may not be known. */
  static single(options: TaskOptions, path: string, size?: number): FileMeter {
    const meter = new Meter(options)
    meter.expect(size ?? 0)
    return meter.file(path, size)
  }

  expect(size: number): void {
    this.#filesTotal++
    this.#bytesTotal += size
  }

  file(path: string, size?: number): FileMeter {
    if (!this.#onProgress) return IDLE
    this.#started ||= Date.now()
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

  #report(path: string): void {
    const now = Date.now()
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
