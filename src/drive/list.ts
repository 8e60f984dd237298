import { sizeOf } from '../cores/blocks/blobs.js'
import { isStored } from '../cores/content/content.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/file.js'
import { batchesUnder } from '../cores/entries/listing.js'
import type { WaitOptions } from '../cores/types.js'
import type { Hashes } from '../hash/hashes.js'
import { mapAll } from '../util/batches.js'

/** A file as its entry describes it. */
export interface ListedFile {
  /** In the drive. */
  readonly path: string
  /** Null only for an unhashed `dedup` entry whose content is not stored here. */
  readonly size: number | null
  /** Those that the entry records. */
  readonly hashes: Hashes
  /** Where a symlink points. */
  readonly linkname?: string
  /** Why the entry's hashes cannot be used. */
  readonly problem?: string
  /** Set where a part of the listing has rotted. `problem` says which names are affected. */
  readonly damaged?: true
  /** False if its content is not to be had without a peer. Otherwise it is left out. */
  readonly stored?: false
}

/** A file's size, as far as it can be known without a peer. */
export async function localSize(drive: Drive, file: DriveFile): Promise<number | undefined> {
  if (!file.blob) return file.size
  return sizeOf(drive, file, { wait: false }).catch(() => undefined)
}

export async function* listFiles(
  drive: Drive,
  path: string,
  options?: WaitOptions
): AsyncGenerator<ListedFile> {
  for await (const files of batchesUnder(drive, path, { ...options, pastDamage: true }))
    yield* await mapAll(files, (file) => listed(drive, file))
}

async function listed(drive: Drive, file: DriveFile): Promise<ListedFile> {
  const { path, hashes, linkname, problem } = file
  return {
    path,
    size: file.size ?? (await localSize(drive, file)) ?? null,
    hashes,
    ...(linkname && { linkname }),
    ...(!problem && (await isAbsent(drive, file)) && { stored: false }),
    ...(problem && { problem: problem.reason }),
    ...(problem?.damaged && { damaged: true })
  }
}

async function isAbsent(drive: Drive, file: DriveFile): Promise<boolean> {
  if (!file.blob?.blockLength) return false
  if (!(await isStored(drive, file))) return true
  // A file of an earlier version may lie under another name by now.
  const isPresent = drive.version === drive.live.version
  return isPresent && drive.isInPlace(file) && !(await drive.owner!.isInFolder(file))
}
