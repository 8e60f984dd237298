import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import type { FetchOptions } from '../cores/peers/silence.js'
import { digestStored } from '../drive/digest.js'
import { IDENTITY, isStrong } from '../hash/algorithms.js'
import { difference } from '../hash/hashes.js'
import { Disk } from '../local/pipeline/disk.js'
import type { LocalFile } from '../local/pipeline/file.js'
import { digestFile } from '../local/pipeline/read.js'

export function hasStrongHash({ hashes, size }: DriveFile): boolean {
  return size !== undefined && Object.keys(hashes).some(isStrong)
}

/** Whether a local file has an entry's content. Without a strong hash, that content is read. */
export async function isSame(
  drive: Drive,
  file: DriveFile,
  local: LocalFile,
  options: FetchOptions & { readonly disk: Disk }
): Promise<boolean> {
  if (file.size !== undefined && file.size !== local.size) return false
  const { wait, timeout, timeoutFor, signal, disk } = options
  const known = hasStrongHash(file)
    ? file
    : await digestStored(drive, file, [IDENTITY], { wait, timeout, timeoutFor, signal })
  return !difference(known, await digestFile(local, Object.keys(known.hashes), { signal, disk }))
}
