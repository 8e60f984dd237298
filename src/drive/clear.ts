import { openBlobs, rangesOf } from '../cores/blocks/blobs.js'
import type { BlockRange } from '../cores/blocks/block-set.js'
import type { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import type { Hypercore } from '../cores/types.js'
import { refuseIfStoreUnwritable } from '../cores/writable.js'

const overlap = (a: BlockRange, b: BlockRange): boolean => a.start < b.end && b.start < a.end

/** Hyperdrive's `clear`, except that blocks which another entry points at are kept. */
export async function clearUnshared(
  drive: Drive,
  path: string,
  options?: { diff?: boolean } | null
): Promise<{ blocks: number } | null> {
  refuseIfStoreUnwritable(drive, path)
  const nothing = options?.diff ? { blocks: 0 } : null
  const entry = await entryAt(drive, path, { wait: false }).catch(() => null)
  const file = entry && parseEntry(entry)
  const blobs = file?.blob && (await openBlobs(drive, { wait: false }))
  if (!blobs) return nothing

  const own = await rangesOf(drive, file)
  const isOther = ({ path }: DriveFile): boolean => path !== file.path
  if (await isUsed(drive, own, isOther)) return nothing
  // A checkout or a batch has its blocks in common with the drive as it is now.
  const { live, isBatch } = drive
  if (live !== drive && (await isUsed(live, own, (other) => !isBatch || isOther(other))))
    return nothing
  // By its blocks and not by its path, which may name another blob by now.
  let blocks = 0
  for (const range of own) {
    if (options?.diff) blocks += await countStored(blobs.core, range)
    await blobs.core.clear(range.start, range.end)
  }
  return options?.diff ? { blocks } : null
}

async function isUsed(
  drive: Drive,
  blocks: readonly BlockRange[],
  counts: (file: DriveFile) => boolean
): Promise<boolean> {
  // A reader can download again what it clears, so it looks only at the entries that it has.
  for await (const file of filesUnder(drive, '/', {
    wait: false,
    storedOnly: !drive.live.core.writable
  })) {
    const ranges = counts(file) ? await rangesOf(drive, file) : []
    if (ranges.some((range) => blocks.some((other) => overlap(range, other)))) return true
  }
  return false
}

async function countStored(core: Hypercore, { start, end }: BlockRange): Promise<number> {
  let count = 0
  for (let index = start; index < Math.min(end, core.length); index++) {
    if (await core.has(index)) count++
  }
  return count
}
