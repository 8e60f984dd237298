// From damaged blocks to the names of the files that they belong to.
import { rangesOf } from '../../cores/blocks/blobs.js'
import type { BlockRange, BlockSet } from '../../cores/blocks/block-set.js'
import type { Drive } from '../../cores/drive.js'
import { parseEntry, type DriveFile } from '../../cores/entries/file.js'
import { filesUnder } from '../../cores/entries/listing.js'
import { storedWrites } from '../../cores/entries/writes.js'
import { SpillMap } from '../../util/spill/map.js'

export interface Owner {
  readonly file: DriveFile
  readonly ranges: readonly BlockRange[]
  /** For content that has since been replaced or removed, a version of the drive that has it. */
  readonly version?: number
}

const identityOf = ({ path, blob }: DriveFile): string =>
  `${blob?.blockOffset}+${blob?.blockLength}${path}`

/** The files with content in `blocks`: the present ones in order, and then those in the history. */
export async function* ownersOf(
  drive: Drive,
  blocks: BlockSet,
  signal?: AbortSignal
): AsyncGenerator<Owner> {
  if (blocks.pages.size === 0) return
  const named = new SpillMap<true>()
  async function rangesIfNew(file: DriveFile): Promise<BlockRange[] | null> {
    const ranges = await rangesOf(drive, file)
    if (named.has(identityOf(file)) || !ranges.some((range) => blocks.overlaps(range))) return null
    named.set(identityOf(file), true)
    return ranges
  }

  for await (const file of filesUnder(drive, '/', { wait: false, pastDamage: true })) {
    signal?.throwIfAborted()
    const ranges = await rangesIfNew(file)
    if (ranges) yield { file, ranges }
  }
  for await (const { seq, key, value } of storedWrites(drive.core, drive.version, signal)) {
    const file = value && parseEntry({ seq, key, value })
    const ranges = file && (await rangesIfNew(file))
    if (ranges) yield { file, ranges, version: seq + 1 }
  }
}
