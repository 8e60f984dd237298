// Which part of which file each content block is, by the entries of a drive's whole history.
import QuickLRU from 'quick-lru'
import type { BlobId } from '../cores/core-types.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { decodeWrite, writesIn, type Entries, type Write } from '../cores/entries/writes.js'
import { decodeBlockMap } from '../cores/internals/encodings.js'
import type { NodeOffer } from '../cores/proof/signed-tree.js'
import type { BlockOffer } from '../store/core-copy.js'
import { KiB } from '../util/bytes.js'
import { getOrCreate } from '../util/maps.js'
import { firstWhere } from '../util/search.js'
import { Column } from '../util/spill/column.js'
import { SpillMap } from '../util/spill/map.js'
import { SpillSort } from '../util/spill/sort.js'
import { forEachInTurns } from '../util/turns.js'

/** Hyperblobs' default. Where the tree gives a block's size, that is used instead. */
const BLOCK_SIZE = 64 * KiB
/** Blocks are asked for in order, a few hundred at a time. */
export const FILES_KEPT = 1024

/** Where in which file a block lies. */
export interface Piece {
  readonly file: DriveFile
  readonly start: number
  readonly length: number
}

export interface DriveParts extends Entries {
  readonly contentBlock: BlockOffer
  readonly contentNode: NodeOffer
}

/** Nothing is read until it is asked. An entry is held by its number, and read again at need. */
export class Pieces {
  #reading: Promise<void> | undefined
  /** The entries whose blocks are consecutive, in the order of their first blocks. */
  readonly #consecutive = {
    count: 0,
    firstBlocks: new Column(Float64Array),
    seqs: new Column(Float64Array)
  }
  /** By block, for files that were written with `dedup`. */
  readonly #mapped = new SpillMap<readonly [seq: number, start: number, length: number], number>()
  readonly #files = new QuickLRU<number, Promise<DriveFile | null>>({ maxSize: FILES_KEPT })
  readonly #starts = new QuickLRU<number, Promise<number[]>>({ maxSize: FILES_KEPT })

  constructor(
    private readonly drive: DriveParts,
    private readonly signal?: AbortSignal
  ) {}

  async at(index: number): Promise<Piece | undefined> {
    await (this.#reading ??= this.#readHistory())
    return (await this.#consecutiveAt(index)) ?? this.#mappedAt(index)
  }

  async #consecutiveAt(index: number): Promise<Piece | undefined> {
    const { count, firstBlocks, seqs } = this.#consecutive
    const before = firstWhere(count, (at) => firstBlocks.at(at) > index)
    if (before === 0) return undefined
    const seq = seqs.at(before - 1)
    const file = await this.#file(seq)
    const at = index - firstBlocks.at(before - 1)
    if (!file || at >= file.blob!.blockLength) return undefined
    const starts = await getOrCreate(this.#starts, seq, () => this.#startsIn(file))
    return { file, start: starts[at]!, length: starts[at + 1]! - starts[at]! }
  }

  async #mappedAt(index: number): Promise<Piece | undefined> {
    const found = this.#mapped.get(index)
    const file = found && (await this.#file(found[0]))
    return file ? { file, start: found[1], length: found[2] } : undefined
  }

  #file(seq: number): Promise<DriveFile | null> {
    return getOrCreate(this.#files, seq, async () => {
      const block = await this.drive.entryBlock(seq)
      return block && fileWithBlocks(decodeWrite(seq, block)!)
    })
  }

  /** Where each block starts in a file, and last where the file ends. */
  async #startsIn({ blob }: DriveFile): Promise<number[]> {
    const { blockOffset, blockLength, byteLength } = blob!
    const starts = [0]
    for (let at = 0; at < blockLength; at++) {
      const size = (await this.drive.contentNode(2 * (blockOffset + at)))?.size ?? BLOCK_SIZE
      starts.push(Math.min(starts[at]! + size, byteLength))
    }
    return starts
  }

  async #readHistory(): Promise<void> {
    // A later entry for the same blob stays after an earlier one, and so wins with its newer name.
    const sorted = new SpillSort<readonly [firstBlock: number, seq: number]>((a, b) => a[0] - b[0])
    for await (const write of writesIn(this.drive.version, this.drive.entryBlock, this.signal)) {
      const blob = fileWithBlocks(write)?.blob
      if (blob?.blockMap) await this.#readMap(write.seq, blob)
      else if (blob) sorted.add([blob.blockOffset, write.seq])
    }
    const consecutive = this.#consecutive
    await forEachInTurns(sorted, ([firstBlock, seq]) => {
      consecutive.firstBlocks.set(consecutive.count, firstBlock)
      consecutive.seqs.set(consecutive.count++, seq)
    })
  }

  /** A file written with `dedup` has a map of its blocks, which may lie anywhere. */
  async #readMap(seq: number, { blockOffset, blockLength }: BlobId): Promise<void> {
    const indexes = Array.from({ length: Math.min(blockLength, 64) }, (_, at) => blockOffset + at)
    let start = 0
    for (const { index, byteLength } of mapIn(
      await Promise.all(indexes.map(this.drive.contentBlock))
    )) {
      this.#mapped.set(index, [seq, start, byteLength])
      start += byteLength
    }
  }
}

function fileWithBlocks({ seq, key, value }: Write): DriveFile | null {
  const file = value && parseEntry({ seq, key, value })
  return file?.blob?.blockLength && !file.problem ? file : null
}

function mapIn(blocks: (Buffer | null)[]): ReturnType<typeof decodeBlockMap> {
  try {
    return decodeBlockMap(blocks)
  } catch {
    return [] // The map itself has rotted, and only a copy of the store has it.
  }
}
