import { readContent } from '../cores/content/content.js'
import { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { keyOf } from '../cores/entries/keys.js'
import { requireFile } from '../cores/entries/resolve.js'
import { boundedWait } from '../cores/peers/waiting.js'
import type { WaitOptions } from '../cores/types.js'
import { pick } from '../hash/hashes.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { fitRange } from '../hash/range.js'
import { digestChunks } from '../hash/stream-hasher.js'
import type { FileHashes } from '../local/hash-paths.js'
import { Meter } from '../util/progress.js'
import { digestStored } from './digest.js'
import type { HashedDrive } from './hashed-drive.js'
import { sized } from './read.js'

export async function fileAt(
  hashed: HashedDrive,
  path: string,
  options?: WaitOptions
): Promise<DriveFile> {
  const file = await requireFile(Drive.of(hashed), path, options)
  if (file.problem) throw file.problem
  return file
}

/** Hashes the content of an entry, or a range of it. A whole file is verified in the same pass. */
export async function hashEntry(
  hashed: HashedDrive,
  path: string,
  options: HashOptions & WaitOptions = {}
): Promise<FileHashes> {
  const drive = Drive.of(hashed)
  const names = namesIn(options)
  const entry = await fileAt(hashed, path, options)
  const fetching = { ...boundedWait(drive, options), signal: options.signal }
  const file = await sized(drive, entry, fetching)
  const span = fitRange(options.range ?? {}, file.size, file.path)
  const { onBytes, done } = Meter.single(options, file.path, span.length)

  const whole = span.length === file.size
  const found = await (whole
    ? digestStored(drive, file, names, { ...fetching, onBytes })
    : digestChunks(readContent(drive, file, { ...fetching, span }), names, {
        size: span.length,
        onBytes
      }))
  done()
  const hashes = pick(found.hashes, names)
  return {
    path: keyOf(path),
    size: found.size,
    hashes,
    mtime: file.stat?.mtime,
    computedAt: new Date()
  }
}
