// Content for clients. Each block is proved before it is sent, even in a whole file that is hashed as
// well: a client that is cut off asks for the rest, and would otherwise keep the rotten start.
import QuickLRU from 'quick-lru'
import { locate, openBlobs, ownRange } from '../cores/blocks/blob-reader.js'
import { BlockCutter } from '../cores/blocks/block-cutter.js'
import { BlockSet, type BlockRange } from '../cores/blocks/block-set.js'
import { hasAll } from '../cores/blocks/range-reader.js'
import type { Drive } from '../cores/drive.js'
import { type DriveFile } from '../cores/entries/entry.js'
import { notStoredError, readError } from '../cores/errors.js'
import { assertAgrees } from '../hash/hashes.js'
import type { Span } from '../hash/range.js'
import { guardChunks } from '../hash/stream-hasher.js'
import { drain, markHandled } from '../util/async.js'
import { KiB, MiB } from '../util/bytes.js'
import { HashesError } from '../util/errors.js'
import type { Collection } from './collection.js'
import { provedBlock } from './proofs.js'

/** Up to here, all of an answer is verified before its head is sent, and all of a file before a range. */
export const SMALL = 512 * KiB

const HERE = { wait: false }
/** What the transfers read at a time between them, and the most that one of them does. */
const ALL_SLICES = 8 * MiB
const LARGEST_SLICE = MiB
const USUAL_BLOCK = 64 * KiB
/** A transfer that is hashed by workers holds several MiB, so with more than this they hash here. */
const MOST_ON_WORKERS = 4

export class Contents {
  /** Whether some blocks have their recorded hashes. Once they are proved again, that still holds. */
  readonly #verdicts = new QuickLRU<string, HashesError | 'agrees'>({ maxSize: 5000 })
  #transfers = 0

  constructor(private readonly collection: Collection) {}

  /** The same for as long as the file has the same blocks and claims. It holds the drive's key. */
  identityOf({ blob, hashes }: DriveFile): Promise<string> {
    return this.collection.use(async (drive) => {
      const { fork } = (await openBlobs(drive, HERE))?.core ?? {}
      return JSON.stringify([drive.core.id, fork, blob, hashes])
    })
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
    const chunks = this.#cut(file, span)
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

  async *#cut(file: DriveFile, span: Span | undefined): AsyncGenerator<Buffer, void> {
    if (file.size === 0 && file.blob!.blockLength === 0) return
    try {
      const found = await this.collection.use((drive) => blocksOf(drive, file, span))
      const cutter = new BlockCutter(file.path, file.size, span, found.skip)
      for await (const slice of this.#slices(file, found)) {
        for (const block of slice) {
          yield cutter.cut(block)
          if (cutter.isSpanComplete) return
        }
      }
      cutter.end()
    } catch (error) {
      throw readError(error, file.path)
    }
  }

  /** Each slice is read from the newest view, while the one before it is sent. */
  async *#slices(file: DriveFile, { ranges, fork }: Blocks): AsyncGenerator<Buffer[]> {
    const { blockMap, byteLength, blockLength } = file.blob!
    const blockSize = blockMap ? USUAL_BLOCK : Math.max(KiB, byteLength / blockLength)
    const read = (indexes: number[]): Promise<Buffer[]> =>
      markHandled(this.collection.use((drive) => readProved(drive, file, fork, indexes)))

    let ahead: Promise<Buffer[]> | undefined
    let indexes: number[] = []
    for (const { start, end } of ranges) {
      for (let index = start; index < end; index++) {
        indexes.push(index)
        const share = Math.min(LARGEST_SLICE, ALL_SLICES / this.#transfers)
        if (indexes.length * blockSize < share) continue
        const current = ahead
        ahead = read(indexes)
        indexes = []
        if (current) yield await current
      }
    }
    const last = indexes.length > 0 ? read(indexes) : undefined
    if (ahead) yield await ahead
    if (last) yield await last
  }
}

interface Blocks {
  readonly ranges: readonly BlockRange[]
  readonly skip: number
  readonly fork: number
}

/** The sizes that a seek goes by lie on the way to the block that it finds, and are proved with that. */
async function blocksOf(drive: Drive, file: DriveFile, span?: Span): Promise<Blocks> {
  const { path, blob } = file
  const blobs = await openBlobs(drive, HERE)
  if (!blobs) throw notStoredError(path)
  const { core } = blobs
  const { ranges, skip } = await locate(blobs, blob!, path, HERE, span)
  if (!(await hasAll(core, ranges))) throw notStoredError(path)
  if (blob!.blockMap)
    for (const index of BlockSet.of([ownRange(blob!)])) await provedBlock(drive, core, index)
  return { ranges, skip, fork: core.fork }
}

async function readProved(
  drive: Drive,
  { path }: DriveFile,
  fork: number,
  indexes: readonly number[]
): Promise<Buffer[]> {
  const core = (await openBlobs(drive, HERE))?.core
  if (core?.fork !== fork) {
    const reason = 'the drive was truncated while this was being sent, so it was cut short'
    throw new HashesError('SNAPSHOT_NOT_AVAILABLE', reason, { path })
  }
  return Promise.all(
    indexes.map(async (index) => {
      const block = await provedBlock(drive, core, index)
      if (!block) throw notStoredError(path)
      return block
    })
  )
}
