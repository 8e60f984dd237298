// Which files a bounded verification reads, and in what order.
import type { Drive } from '../cores/drive.js'
import { hasHashes, isSymlink, parseEntry, type DriveFile } from '../cores/entries/file.js'
import { ListReader } from '../cores/entries/list-reader.js'
import { filesUnder } from '../cores/entries/listing.js'
import { decodeWrite } from '../cores/entries/writes.js'
import { readError } from '../cores/errors.js'
import { PeerWait } from '../cores/peers/waiting.js'
import type { Entry } from '../cores/types.js'
import { failureOf, verifyBatch, type Failure, type VerifyResult } from '../drive/verify/verify.js'
import { mapAll } from '../util/batches.js'
import { HashesError } from '../util/errors.js'
import { eachBatch } from '../util/many-files.js'
import { counting, Meter, sizeOfFile, type TaskOptions } from '../util/progress.js'
import { SpillSort } from '../util/spill/sort.js'
import type { LastCheck, VerifyLog } from './verify-log.js'

export interface Bounds {
  /** Read only the files that were not verified in this many milliseconds. */
  readonly olderThan?: number
  /** Start no file after this many milliseconds. */
  readonly maxTime?: number
  /** Read no more than this many bytes. */
  readonly maxBytes?: number
}

export interface Backlog {
  /** Files that were verified lately, and were not read. */
  current: number
  /** Files that are due, and were left for the next run. */
  left: number
}

const CODES = {
  mismatch: 'HASH_MISMATCH',
  malformed: 'MALFORMED_STAT',
  unavailable: 'IO_ERROR'
} as const

/** An entry is held by its number alone. */
interface Due {
  readonly seq: number
  readonly size: number
  /** When it was last read, or 0. */
  readonly time: number
  readonly failure?: LastCheck & { readonly path: string }
}

/** Reads the files that are due, oldest first, until a bound is reached. It reads at least one. */
export async function* verifyDue(
  drive: Drive,
  path: string,
  log: VerifyLog,
  backlog: Backlog,
  options: Bounds & TaskOptions
): AsyncGenerator<VerifyResult[]> {
  const { olderThan = 0, signal } = options
  const budget = new Budget(options)
  const now = Date.now()
  const peerWait = new PeerWait({})
  const since = Math.max(now - olderThan + 1, log.validSince)
  const [dueFiles, failedFiles] = [new SpillSort(oldestFirst), new SpillSort(oldestFirst)]
  const count = counting(options, 'listing')

  for await (const file of filesUnder(drive, path, { wait: false, pastDamage: true })) {
    signal?.throwIfAborted()
    count()
    const last = log.lastCheck(file)
    // A check that is dated after now was made by a wrong clock.
    const time = last && last.time <= now ? last.time : 0
    const item = { seq: file.entry?.seq ?? 0, size: file.size ?? 0, time }
    if (isSymlink(file)) continue
    else if (file.problem || !hasHashes(file))
      yield await verifyBatch(drive, [file], peerWait, { signal })
    else if (last && last.status !== 'ok')
      failedFiles.add({ ...item, failure: { ...last, path: file.path } })
    else if (time < since) dueFiles.add(item)
    else backlog.current++
  }
  const [due, failed] = [new Queue(dueFiles), new Queue(failedFiles)]

  // Failures go first, so that a mended one clears. They get half of the bounds, or many of them
  // would keep the other files waiting for ever.
  function* chosen(): Generator<Due> {
    yield* budget.take(failed, due.length > 0 ? 0.5 : 1)
    yield* budget.take(due, 1)
    while (failed.length > 0 && budget.spend(failed.next!.size, 1)) yield failed.take()
  }
  const meter = await Meter.over(
    options,
    () => budget.estimate([failedFiles, dueFiles]),
    ({ size }) => size
  )
  const list = new ListReader(drive.core, true)

  async function verify(batch: Due[], signal: AbortSignal): Promise<[DriveFile[], VerifyResult[]]> {
    const files = await mapAll(batch, ({ seq }) => provedFile(list, seq))
    const { onBytes, done } = meter.batch(files)
    return [files, await verifyBatch(drive, files, peerWait, { signal, onBytes }).finally(done)]
  }
  for await (const [files, results] of eachBatch([chosen()], verify, {
    sizeOf: sizeOfFile,
    signal
  })) {
    await log.note(files, results)
    yield results
  }

  backlog.left = due.length
  while (failed.length > 0) {
    const { path, status, damaged, time } = failed.take().failure!
    const reason = `failed on ${new Date(time).toISOString().slice(0, 10)}, and there was no time to read it again`
    const error = new HashesError(CODES[status as Failure['status']], reason, {
      path,
      ...(damaged && { damaged })
    })
    yield [{ path, ...failureOf(error) }]
  }
}

/** An entry that has rotted gets that as its `problem`. */
async function provedFile(list: ListReader, seq: number): Promise<DriveFile> {
  const parse = (block: Buffer): DriveFile => parseEntry(decodeWrite(seq, block) as Entry)
  try {
    return parse(await list.read(seq, { wait: false }))
  } catch (error) {
    const file = parse(await list.readAlone(seq, { wait: false }, false))
    return { ...file, problem: readError(error, file.path, 'its entry') }
  }
}

function oldestFirst(a: Due, b: Due): number {
  return a.time - b.time || a.seq - b.seq
}

/** The files that have not been taken yet. */
class Queue {
  length: number
  next: Due | undefined
  readonly #rest: Iterator<Due, undefined>

  constructor(files: SpillSort<Due>) {
    this.length = files.length
    this.#rest = files[Symbol.iterator]()
    this.next = this.#rest.next().value
  }

  take(): Due {
    const taken = this.next!
    this.next = this.#rest.next().value
    this.length--
    return taken
  }
}

class Budget {
  readonly #started = performance.now()
  readonly #maxTime: number
  readonly #maxBytes: number
  #bytes = 0

  constructor({ maxTime = Infinity, maxBytes = Infinity }: Bounds) {
    this.#maxTime = maxTime
    this.#maxBytes = maxBytes
  }

  /** Takes files: one in any case, and more within a share of the bounds. */
  *take(files: Queue, share: number): Generator<Due> {
    if (files.length === 0) return
    this.#bytes += files.next!.size
    do yield files.take()
    while (files.length > 0 && this.spend(files.next!.size, share))
  }

  spend(size: number, share: number): boolean {
    const fits =
      this.#bytes + size <= share * this.#maxBytes &&
      performance.now() - this.#started < share * this.#maxTime
    if (fits) this.#bytes += size
    return fits
  }

  /** About the files that will be read, for the progress report. */
  *estimate(lists: readonly Iterable<Due>[]): Generator<Due> {
    let bytes = 0
    for (const files of lists) {
      for (const file of files) {
        if (bytes >= this.#maxBytes) return
        bytes += file.size
        yield file
      }
    }
  }
}
