// Content for clients. Each block is proved before it is sent, even in a whole file that is hashed as
// well: a client that is cut off asks for the rest, and would otherwise keep the rotten start.
import QuickLRU from 'quick-lru'
import { openBlobs } from '../cores/blocks/blobs.js'
import { contentOf, readContent } from '../cores/content/content.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { notStoredError } from '../cores/errors.js'
import { assertAgrees } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { collect, drain, markHandled } from '../util/async.js'
import { KiB, MiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import type { Collection } from './collection.js'

/** Up to here, all of an answer is verified before its head is sent, and all of a file before a range. */
export const SMALL = 512 * KiB

const HERE = { wait: false }
/** What the transfers read at a time between them, and the most that one of them does. */
const ALL_SLICES = 8 * MiB
const LARGEST_SLICE = MiB
const USUAL_BLOCK = 64 * KiB
/** A transfer that is hashed by workers holds several MiB, so with more than this they hash here. */
const MOST_ON_WORKERS = 4

export class Transfers {
  /** Whether some blocks have their recorded hashes. Once they are proved again, that still holds. */
  readonly #verdicts = new QuickLRU<string, HashesError | 'agrees'>({ maxSize: 5000 })
  #transfers = 0

  constructor(private readonly collection: Collection) {}

  /** The same for as long as the file has the same blocks and claims. It holds the drive's key. */
  identityOf(file: DriveFile): Promise<string> {
    return this.collection.use((drive) => identityIn(drive, file))
  }

  /** It fails before a block that was not signed, and before the end of a whole file with other hashes. */
  async *read(file: DriveFile, part?: Span): AsyncGenerator<Uint8Array> {
    const { path, size, hashes, problem } = file
    if (problem) throw problem
    if (size === undefined) throw notStoredError(path)
    const identity = await this.identityOf(file)
    const verdict = this.#verdicts.get(identity)
    if (verdict instanceof HashesError) throw verdict

    const span = part && part.length < size ? part : undefined
    if (span && !verdict && size <= SMALL) await drain(this.read(file))
    const chunks = this.#slices(file, identity, span)
    const options = { size, everyCore: true, inline: ++this.#transfers > MOST_ON_WORKERS }
    try {
      if (span) return yield* chunks
      yield* guardChunks(chunks, verdict ? [] : Object.keys(hashes), options, (found) => {
        try {
          assertAgrees(path, file, found)
          this.#verdicts.set(identity, 'agrees')
        } catch (error) {
          this.#verdicts.set(identity, error as HashesError)
          throw error
        }
      })
    } finally {
      this.#transfers--
    }
  }

  /** Each slice is read from the newest view, while the one before it is sent. */
  async *#slices(file: DriveFile, identity: string, span?: Span): AsyncGenerator<Buffer> {
    const { path, size } = file
    const { start = 0, length = size! } = span ?? {}
    const isHeld = await this.collection.use((drive) => contentOf(drive).holds(file, span))
    if (!isHeld && length > 0) throw notStoredError(path)

    async function slice(drive: Drive, span: Span): Promise<Buffer[]> {
      if ((await identityIn(drive, file)) !== identity) {
        const reason = 'the drive was truncated while this was being sent, so it was cut short'
        throw new HashesError('SNAPSHOT_NOT_AVAILABLE', reason, { path })
      }
      const part = span.length < size! ? span : undefined
      return collect(readContent(drive, file, { ...HERE, prove: true, span: part }))
    }
    let ahead: Promise<Buffer[]> | undefined
    for (let at = start, end = start + length; at < end || !ahead;) {
      const share = Math.min(LARGEST_SLICE, ALL_SLICES / this.#transfers)
      // A slice that ends with a block spares the next one reading that block again.
      const next = Math.min(end, Math.ceil((at + share) / USUAL_BLOCK) * USUAL_BLOCK)
      const span = { start: at, length: next - at }
      const current = ahead
      ahead = markHandled(this.collection.use((drive) => slice(drive, span)))
      if (current) yield* await current
      at = next
    }
    yield* await ahead
  }
}

async function identityIn(drive: Drive, { blob, hashes }: DriveFile): Promise<string> {
  const { fork } = (await openBlobs(drive, HERE))?.core ?? {}
  return JSON.stringify([drive.core.id, fork, blob, hashes])
}
