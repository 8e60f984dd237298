// From blocks to the paths of files that have them, in the content core's local records. Peers ask by block,
// so they need this. A record can outlive its file, and whatever is read by one is proved.
import { hash } from 'node:crypto'
import { ownRange } from '../../cores/blocks/blobs.js'
import type { BlockRange } from '../../cores/blocks/block-set.js'
import type { FileBlob } from '../../cores/content/reader.js'
import type { RecordStorage, RecordWrite } from '../../cores/internals/block-hooks.js'

/** A blob, and a path in the drive whose file had its bytes. */
export interface Spot extends BlockRange {
  readonly path: string
}

/** An empty file has no block to be found by, so its record only says that it is kept in place. */
const KIND = { blocks: 0x62, empty: 0x65 }
const LAST = 2 ** 48 - 1

/** Later blobs sort first, so that the first record from a block's key on is that of its blob. */
function keyFrom(start: number, kind = KIND.blocks): Buffer {
  const key = Buffer.of(kind, 0, 0, 0, 0, 0, 0)
  key.writeUIntBE(LAST - start, 1, 6)
  return key
}

/** The keys of the blobs that start in a range. */
function keysOf({ start, end }: BlockRange): { gte: Buffer; lt: Buffer } {
  return {
    gte: keyFrom(Math.min(end, LAST) - 1),
    lt: start > 0 ? keyFrom(start - 1) : Buffer.of(KIND.blocks + 1)
  }
}

function keyOfSpot({ start, end, path }: Spot): Buffer {
  const ofPath = hash('sha256', path, 'buffer').subarray(0, 12)
  return Buffer.concat([keyFrom(start, end > start ? KIND.blocks : KIND.empty), ofPath])
}

export function spotOf({ path, blob }: FileBlob): Spot {
  return { ...ownRange(blob!), path }
}

export function putSpot(write: RecordWrite, spot: Spot): void {
  write.putLocal(keyOfSpot(spot), Buffer.from(JSON.stringify([spot.start, spot.end, spot.path])))
}

export function deleteSpotsIn(write: RecordWrite, range: BlockRange): void {
  const { gte, lt } = keysOf(range)
  if (range.end > range.start) write.deleteLocalRange(gte, lt)
}

export class BlockMap {
  readonly #storage: RecordStorage

  constructor(storage: RecordStorage) {
    this.#storage = storage
  }

  async has(spots: readonly Spot[]): Promise<boolean[]> {
    if (spots.length === 0) return []
    const batch = this.#storage.read()
    const records = Promise.all(spots.map((spot) => batch.getLocal(keyOfSpot(spot))))
    batch.tryFlush()
    return (await records).map((record) => record !== null)
  }

  /** Whether the database has a spot's blocks too. Ask before the storage is hooked. */
  async isStored({ end }: Spot): Promise<boolean> {
    const batch = this.#storage.read()
    const block = batch.getBlock(end - 1)
    batch.tryFlush()
    return (await block) !== null
  }

  async change(edit: (write: RecordWrite) => void): Promise<void> {
    const write = this.#storage.write()
    edit(write)
    await write.flush()
  }

  /** The spots of the blobs that start in a range, the last blob first. */
  async *startingIn(range: BlockRange): AsyncGenerator<Spot> {
    if (range.end <= range.start) return
    for await (const { value } of this.#storage.createLocalStream(keysOf(range))) {
      const [start, end, path] = JSON.parse(value.toString()) as [number, number, string]
      yield { start, end, path }
    }
  }

  /** Those that have a block. */
  async *spotsOf(index: number): AsyncGenerator<Spot> {
    for await (const spot of this.startingIn({ start: 0, end: index + 1 })) {
      if (spot.end <= index) return
      yield spot
    }
  }
}
