// One run over an address: its client, its files, and how many of them move at once.
import { concurrently } from '../util/async.js'
import { fileFailure, invalidArgument, isCount, type HashesError } from '../util/errors.js'
import { Meter } from '../util/progress.js'
import { assertRate, rateLimiter } from '../util/rate-limit.js'
import { slots } from '../util/slots.js'
import { WebClient } from '../web/client.js'
import { claimsIn } from './one-file.js'
import type { AddressOptions } from './options.js'
import type { PartFile } from './part-file.js'
import { selected } from './selection.js'
import { Transfer, type Arrival, type TransferTask } from './transfer.js'
import { listingOf } from './wanted-files.js'
import type { Wanted } from './wanted.js'

export interface FileJob {
  readonly file: Wanted
  readonly signal: AbortSignal
  /** Fills a part with the file, and gives it the source's mtime. */
  readonly receive: (part: PartFile) => Promise<Arrival>
}

export interface Failed {
  readonly path: string
  readonly status: 'failed'
  readonly reason: string
  readonly error: HashesError
}

const MOST_JOBS = 32

export function failed(path: string, error: HashesError): Failed {
  return { path, status: 'failed', reason: error.reason, error }
}

export class Downloads {
  private constructor(
    private readonly web: WebClient,
    readonly files: readonly Wanted[],
    /** The folder of the bag that the files complete. */
    readonly bag: string | undefined,
    private readonly options: AddressOptions
  ) {}

  /** Finds out what an address stands for, and writes nothing. Always call `close`. */
  static async open(address: string, options: AddressOptions): Promise<Downloads> {
    const { jobs = 1, limitRate, expect } = options
    if (!isCount(jobs) || jobs < 1 || jobs > MOST_JOBS)
      throw invalidArgument(`the "jobs" option (--jobs) must be from 1 to ${MOST_JOBS}`)
    assertRate(limitRate)
    claimsIn(expect)

    const web = new WebClient(options)
    try {
      const { files, bag } = await listingOf(web, address, options)
      return new Downloads(web, await selected(files, options), bag, options)
    } catch (error) {
      await web.close()
      throw error
    }
  }

  /** The results of `work` on each file, in order. The failure of one file is its result. */
  map<Result>(
    work: (job: FileJob) => Promise<Result>,
    pathOf = (file: Wanted): string => file.path
  ): AsyncGenerator<Result | Failed> {
    const { jobs = 4, limitRate, signal } = this.options
    const throttle = rateLimiter(limitRate)
    const inSlot = slots(jobs)
    const meter = new Meter(this.options)
    for (const { size = 0 } of this.files) meter.expect(size)

    const run = async (file: Wanted, signal: AbortSignal): Promise<Result | Failed> => {
      const progress = meter.transfer(file.path, file.size)
      const task: TransferTask = {
        signal,
        onLength: progress.onLength,
        onBytes(count) {
          progress.onBytes(count)
          return throttle(count, signal)
        }
      }
      const receive = async (part: PartFile): Promise<Arrival> => {
        const arrival = await inSlot(() => Transfer.run(this.web, file, part, task))
        await part.setMtime(arrival.mtime)
        return arrival
      }
      try {
        if (file.error) throw file.error
        return await work({ file, signal, receive })
      } catch (error) {
        return failed(pathOf(file), fileFailure(error))
      } finally {
        progress.done()
      }
    }
    // As many files again are being prepared or placed, so that no connection waits for the disk.
    // They are streamed and so weigh nothing, which lets small ones go on past a large one.
    return concurrently(this.files, run, { limit: 2 * jobs, sizeOf: () => 0, signal })
  }

  close(): Promise<void> {
    return this.web.close()
  }
}
