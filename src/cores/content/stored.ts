import type { Span } from '../../hash/range.js'
import { drain } from '../../util/async.js'
import { totalLength } from '../../util/bytes.js'
import { codeOf, HashesError } from '../../util/errors.js'
import {
  contentError,
  locateSpan,
  openBlobs,
  ownRange,
  proveBlob,
  rangesOf,
  requireBlobs
} from '../blocks/blobs.js'
import { indexesIn } from '../blocks/block-set.js'
import { hasAll, readRanges } from '../blocks/range-reader.js'
import type { BlobId } from '../core-types.js'
import { damageError, isRot } from '../damage.js'
import { Drive } from '../drive.js'
import { prunedError, readError } from '../errors.js'
import { plainStorageOf, readBlocks } from '../internals/storage.js'
import { Silence } from '../peers/silence.js'
import { provedBlock } from '../proof/proved-block.js'
import { BlockCutter } from './block-cutter.js'
import { fetchRuns } from './fetch-runs.js'
import {
  isSmall,
  type ContentOptions,
  type ContentReader,
  type FileBlob,
  type FileContent,
  type Lend
} from './reader.js'

/** Content that lies in the database, or is to be had from peers. */
export class StoredContent implements ContentReader {
  constructor(private readonly drive: Drive) {}

  /** Small files are read together. Whatever is odd about one is left to its stream. */
  async read(files: readonly FileBlob[], options: ContentOptions): Promise<FileContent[]> {
    options.signal?.throwIfAborted()
    const small = options.span || options.prove ? [] : files.filter(isSmall)
    const indexes = indexesIn(small.map(({ blob }) => ownRange(blob!)))
    // A file that is read alone is passed on block by block, as the peers send it.
    const { blocks, silence } = await this.#load(indexes, files.length > 1, options)

    let [next, end] = [0, 0]
    return files.map((file) => {
      if (file !== small[next]) return this.#stream(file, options)
      const { byteLength, blockLength, blockOffset } = small[next++]!.blob!
      const own = blocks.slice(end, (end += blockLength))
      if (own.every((block) => block !== null) && totalLength(own) === byteLength) return own
      return this.#stream(file, options, silence?.at(blockOffset + own.indexOf(null)))
    })
  }

  async holds(file: FileBlob, span?: Span): Promise<boolean> {
    const { drive } = this
    const blobs = drive.blobs ?? (await openBlobs(drive, HERE))
    if (!blobs) return false
    if (!span) return hasAll(blobs.core, await rangesOf(drive, file))
    try {
      return await hasAll(
        blobs.core,
        (await locateSpan(blobs, file.blob!, file.path, HERE, span)).ranges
      )
    } catch (error) {
      if (codeOf(error) === 'BLOCK_NOT_AVAILABLE') return false
      throw readError(error, file.path)
    }
  }

  /** The content has rotted, or was recorded wrongly. The signed tree tells which. */
  async explain(file: FileBlob, error: HashesError): Promise<HashesError> {
    const cause = await proveBlob(this.drive, file).catch((cause: unknown) => cause)
    if (!isRot(cause)) return error
    const { code, path, reason, algorithm, expected, actual } = error
    if (code === 'MALFORMED_STAT') return damageError('IO_ERROR', path, 'its content', cause)
    const details = { path, algorithm, expected, actual, cause, damaged: true } as const
    return new HashesError(
      code,
      `${reason}; it is damaged in the store, so mend it with repair`,
      details
    )
  }

  async #load(
    indexes: readonly number[],
    mayFetch: boolean,
    options: ContentOptions
  ): Promise<{ blocks: (Buffer | null)[]; silence?: Silence }> {
    const core = this.drive.blobs?.core
    async function stored(): Promise<(Buffer | null)[]> {
      const storage = core && plainStorageOf(core)
      return storage ? readBlocks(storage, indexes) : indexes.map(() => null)
    }
    const blocks = await stored()
    if (!core || core.writable || core.encryption || !mayFetch || options.wait === false)
      return { blocks }
    const lacking = indexes.filter((_, at) => !blocks[at])
    if (lacking.length === 0) return { blocks }
    const silence = await fetchRuns(core, lacking, options).catch((error: unknown) => {
      throw contentError(this.drive, error, undefined, options)
    })
    return { blocks: await stored(), silence }
  }

  async #whyPruned(file: FileBlob): Promise<HashesError | undefined> {
    const { owner, blobs } = this.drive
    const time = blobs && (await owner?.prunedAt(ownRange(file.blob!), file.entry?.seq))
    return time && !(await this.holds(file)) ? prunedError(file.path, time) : undefined
  }

  /** With `silence`, the peers have been waited for already. */
  async *#stream(file: FileBlob, given: ContentOptions, silence?: Silence): AsyncGenerator<Buffer> {
    const { path, blob } = file
    const options = silence ? { ...given, wait: false } : given
    const { span, prove, lend = (work) => work(this.drive) } = options
    if (!blob || (blob.byteLength === 0 && blob.blockLength === 0) || span?.length === 0) return
    try {
      // A writer would wait for ever for what it has dropped itself.
      const pruned =
        options.wait !== false && this.drive.core.writable && (await this.#whyPruned(file))
      if (pruned) throw pruned
      const { core, ranges, skip, proved } = await lend((drive) =>
        findBlocks(drive, path, blob, { ...options, lend })
      )
      const cutter = new BlockCutter(path, blob.blockMap ? undefined : blob.byteLength, span, skip)
      for await (const group of readRanges(
        core,
        ranges,
        path,
        options,
        prove ? proved : undefined
      )) {
        for (const block of group) {
          yield cutter.cut(block)
          if (cutter.isSpanComplete) return
        }
      }
      cutter.end()
    } catch (error) {
      const isAbsent = codeOf(error) === 'BLOCK_NOT_AVAILABLE'
      const isLacking = isAbsent || codeOf(error) === 'REQUEST_TIMEOUT'
      const pruned = isLacking && !options.lend && (await this.#whyPruned(file))
      if (pruned) throw pruned
      throw await lend(async (drive) => {
        // The files of a store that was deleted would pass for damaged or compacted.
        if (!isAbsent) await drive.owner?.assertInPlace()
        return contentError(drive, (isAbsent && silence) || error, path, options)
      })
    }
  }
}

const HERE = { wait: false }

/** Where a blob or a span of it lies, and the way to read each of its blocks proved. */
async function findBlocks(
  drive: Drive,
  path: string,
  blob: BlobId,
  options: ContentOptions & { readonly lend: Lend }
) {
  const blobs = drive.blobs ?? (await requireBlobs(drive, path, options))
  const { core } = blobs
  const { fork } = core
  const proved = (index: number): Promise<Buffer | null> =>
    options.lend(async (view) => {
      if (view.blobs?.core.fork === fork) return provedBlock(view, view.blobs.core, index)
      const reason = 'the drive was truncated while this was being read'
      throw new HashesError('SNAPSHOT_NOT_AVAILABLE', reason, { path })
    })
  // The sizes that a seek goes by lie on the way to the block that it finds, and are proved with that.
  if (options.prove && blob.blockMap)
    await drain(readRanges(core, [ownRange(blob)], path, options, proved))
  return { core, proved, ...(await locateSpan(blobs, blob, path, options, options.span)) }
}
