import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { batchesUnder } from '../cores/entries/listing.js'
import { hasSizeIn } from '../store/in-place/folders.js'
import { InPlace } from '../store/in-place/in-place.js'
import { mapAll } from '../util/batches.js'

/**
 * Makes the map from blocks to files again, from the entries. What came from another copy after `versionBefore` is
 * expected in the folder even if it is not there, or a folder that is as old as the store would pass for current.
 */
export async function linkAll(drive: Drive, versionBefore = Infinity): Promise<void> {
  const inPlace = InPlace.of(drive)
  if (!inPlace?.isUsed) return
  const { folders } = inPlace
  const belongsThere = (file: DriveFile): boolean | Promise<boolean> =>
    folders.keeps(file.path) &&
    ((file.entry?.seq ?? 0) >= versionBefore || hasSizeIn(folders.of(file.path)!, file))
  for await (const files of batchesUnder(drive, '/', { wait: false, pastDamage: true })) {
    const isLinked = await mapAll(files, (file) => drive.isInPlace(file) || belongsThere(file))
    await inPlace.link(files.filter((_, at) => isLinked[at]))
  }
}
