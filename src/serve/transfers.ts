// Content for clients. Each block is proved before it is sent, even in a whole file that is hashed as
// well: a client that is cut off asks for the rest, and would otherwise keep the rotten start.
import QuickLRU from 'quick-lru'
import { openBlobs } from '../cores/blocks/blobs.js'
import { contentOf } from '../cores/content/content.js'
import type { FileContent, Lend } from '../cores/content/reader.js'
import type { DriveFile } from '../cores/entries/file.js'
import { notStoredError } from '../cores/errors.js'
import { assertAgrees } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { drain } from '../util/async.js'
import { KiB, MiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import type { Collection } from './collection.js'
import { faultOf, type Faults } from './faults.js'

/** Up to here, all of an answer is verified before its head is sent, and all of a file before a range. */
export const SMALL = 512 * KiB

const HERE = { wait: false }
/** How many bytes the transfers read ahead between them, and the most that one of them does. */
const ALL_AHEAD = 16 * MiB
const MOST_AHEAD = 3 * MiB
const USUAL_BLOCK = 64 * KiB
/** A transfer that is hashed by workers holds several MiB, so with more than this they hash here. */
const MOST_ON_WORKERS = 4

export class Transfers {
  /** Whether some blocks have their recorded hashes. Once they are proved again, that still holds. */
  readonly #verdicts = new QuickLRU<string, HashesError | 'agrees'>({ maxSize: 5000 })
  #transfers = 0

  constructor(
    private readonly collection: Collection,
    private readonly faults: Faults
  ) {}

  /** The same for as long as the file has the same blocks and claims. It holds the drive's key. */
  identityOf({ blob, hashes }: DriveFile): Promise<string> {
    return this.collection.use(async (drive) => {
      const { fork } = (await openBlobs(drive, HERE))?.core ?? {}
      return JSON.stringify([drive.core.id, fork, blob, hashes])
    })
  }

  /** It fails before a block that was not signed, and before the end of a whole file with other hashes. */
  async *read(file: DriveFile, part?: Span): AsyncGenerator<Uint8Array, void> {
    try {
      yield* this.#read(file, part)
    } catch (error) {
      this.faults.noteFailure(file, error)
      throw error
    }
    if (!part) this.faults.noteSound(file)
  }

  /** The content that some files share. Where one fails, the next goes on from the same byte. */
  readAny(copies: readonly DriveFile[], part?: Span): AsyncIterable<Uint8Array> {
    const file = copies[0]!
    if (copies.length === 1) return this.read(file, part)
    const chunks = this.#splice(copies, part)
    if (part) return chunks
    // A copy that gave only a part was not compared with its hashes.
    return guardChunks(chunks, Object.keys(file.hashes), { size: file.size }, (found) =>
      assertAgrees(file.path, file, found)
    )
  }

  /** Reads a file for nobody, and gives the error if it cannot be sent. */
  async examine(file: DriveFile, signal: AbortSignal): Promise<HashesError | undefined> {
    try {
      // eslint-disable-next-line @typescript-eslint/no-unused-vars
      for await (const _ of this.read(file)) signal.throwIfAborted()
      return undefined
    } catch (error) {
      return this.#ofOneFile(error)
    }
  }

  async *#splice(copies: readonly DriveFile[], part?: Span): AsyncGenerator<Uint8Array, void> {
    const { start, length } = part ?? { start: 0, length: copies[0]!.size! }
    let sent = 0
    for (const copy of copies) {
      try {
        const rest = sent > 0 ? { start: start + sent, length: length - sent } : part
        for await (const chunk of this.read(copy, rest)) {
          sent += chunk.length
          yield chunk
        }
        return
      } catch (error) {
        // What a copy with other hashes has given is not the start of the others.
        const isMisrecorded = this.#verdicts.get(await this.identityOf(copy)) === error
        if (copy === copies.at(-1) || (isMisrecorded && sent > 0)) throw error
        this.#ofOneFile(error)
      }
    }
  }

  /** Tells the keeper of a file's failure, and throws any other on. */
  #ofOneFile(error: unknown): HashesError {
    if (!faultOf(error)) throw error
    this.collection.report(error)
    return error as HashesError
  }

  async *#read(file: DriveFile, part?: Span): AsyncGenerator<Uint8Array, void> {
    const { path, size, hashes, problem } = file
    if (problem) throw problem
    if (size === undefined) throw notStoredError(path)
    const identity = await this.identityOf(file)
    const verdict = this.#verdicts.get(identity)
    if (verdict instanceof HashesError) throw verdict

    const span = part && part.length < size ? part : undefined
    if (span && !verdict && size <= SMALL) await drain(this.read(file))
    const chunks = await this.#open(file, span)
    const options = { size, everyCore: true, inline: ++this.#transfers > MOST_ON_WORKERS }
    try {
      if (span) {
        yield* chunks
        return
      }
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

  /** What is not all here fails before its first byte. */
  async #open(file: DriveFile, span?: Span): Promise<FileContent> {
    const lend: Lend = (work) => this.collection.use(work)
    const { blockMap, byteLength, blockLength } = file.blob!
    const blockSize = Math.max(USUAL_BLOCK, blockMap ? 0 : byteLength / blockLength)
    const blocksAhead = (): number => Math.min(MOST_AHEAD, ALL_AHEAD / this.#transfers) / blockSize
    return lend(async (drive) => {
      const reader = contentOf(drive)
      if (file.size! > 0 && !(await reader.holds(file, span))) throw notStoredError(file.path)
      return (await reader.read([file], { ...HERE, prove: true, span, lend, blocksAhead }))[0]!
    })
  }
}
