import { ownRange, rangesOf } from '../cores/blocks/blobs.js'
import { BlockSet, withinCore } from '../cores/blocks/block-set.js'
import { heldBlocks } from '../cores/blocks/held.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { batchesUnder } from '../cores/entries/listing.js'
import { storedState } from '../cores/internals/storage.js'

/** The stored blocks of content that none of a drive's files uses. */
export class UnusedBlocks {
  readonly #used = new BlockSet()

  constructor(private readonly drive: Drive) {}

  /** Call this for each of its files. */
  async except(files: readonly DriveFile[]): Promise<void> {
    const length = this.drive.blobs?.core.length ?? 0
    for (const file of files) {
      const { blob } = file
      const ranges = blob?.blockMap
        ? await rangesOf(this.drive, file)
        : blob
          ? [ownRange(blob)]
          : []
      for (const range of withinCore(ranges, length)) this.#used.addRange(range)
    }
  }

  async find(): Promise<BlockSet> {
    const core = this.drive.blobs?.core
    return core ? (await heldBlocks(storedState(core))).without(this.#used) : new BlockSet()
  }
}

export async function unusedBlocks(drive: Drive, signal?: AbortSignal): Promise<BlockSet> {
  const unused = new UnusedBlocks(drive)
  for await (const files of batchesUnder(drive, '/', { wait: false, signal }))
    await unused.except(files)
  return unused.find()
}
