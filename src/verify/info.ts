import { BlockSet } from '../cores/blocks/block-set.js'
import { bytesIn } from '../cores/blocks/held.js'
import { isStored } from '../cores/content/content.js'
import { Drive } from '../cores/drive.js'
import { isSymlink } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import { localSize } from '../drive/list.js'
import { UnusedBlocks } from '../drive/unused.js'
import { withDrive, type DriveInput } from '../store/handle.js'
import { isAbsentOrEmpty } from '../store/in-place/folders.js'
import { InPlace } from '../store/in-place/in-place.js'
import { VerifyLog } from './verify-log.js'

/** A folder whose files are kept in place. */
export interface InPlaceInfo {
  /** The folder of the drive that it stands for. */
  readonly to: string
  /** Where it is. For a copy of the store that has none of its own, where the original's was. */
  readonly folder: string
  /** Whether this store has that folder now. */
  readonly available: boolean
  /** How many present files lie there. */
  readonly files: number
  /** Their size. */
  readonly bytes: number
}

/** The result of `info`. */
export interface DriveInfo {
  /** The drive's key, in hex. */
  readonly key: string
  /** The drive's version. */
  readonly version: number
  /** Set if a clone has heard of a later version, whose list of files it does not hold whole. */
  readonly newerVersion?: number
  /** Whether the store takes writes, however it is open now. */
  readonly writable: boolean
  /** Symlinks are counted apart. */
  readonly files: number
  /** How many symlinks it has. */
  readonly symlinks: number
  /** The size of all its files. */
  readonly bytes: number
  /** How many files record each algorithm. */
  readonly hashes: Readonly<Record<string, number>>
  /** The files whose content is all here. */
  readonly stored: { readonly files: number; readonly bytes: number }
  /** The folders whose files are kept in place, if there are any. */
  readonly inPlace?: readonly InPlaceInfo[]
  /** The bytes of stored content that no file of this version uses. `prune` frees at most so many. */
  readonly prunable: number
  /** Files by their last verification in this store, and the span of time of those that were `ok`. */
  readonly verified: {
    readonly ok: number
    readonly failed: number
    readonly never: number
    readonly oldest: Date | null
    readonly newest: Date | null
  }
}

/** Sums up a drive from its metadata. It reads no content. */
export function info(
  drive: DriveInput,
  { signal }: { readonly signal?: AbortSignal } = {}
): Promise<DriveInfo> {
  return withDrive(drive, { readOnly: true }, (hashed) => sumUp(Drive.of(hashed), signal))
}

async function sumUp(drive: Drive, signal?: AbortSignal): Promise<DriveInfo> {
  const log = await VerifyLog.read(drive)
  const totals = { files: 0, symlinks: 0, bytes: 0 }
  const stored = { files: 0, bytes: 0 }
  const hashes: Record<string, number> = {}
  const verified = { ok: 0, failed: 0, never: 0 }
  const unused = new UnusedBlocks(drive)
  const keeper = InPlace.of(drive)
  const folders = keeper?.folders
  const placed = new Map(folders?.all.map((folder) => [folder, { files: 0, bytes: 0 }]))
  let oldest = Infinity
  let newest = 0

  for await (const file of filesUnder(drive, '/', { wait: false })) {
    signal?.throwIfAborted()
    await unused.except([file])
    if (isSymlink(file)) {
      totals.symlinks++
      continue
    }
    const size = file.size ?? (await localSize(drive, file)) ?? 0
    const isInFolder = keeper?.isUsed && (await keeper.areInFolders([file]))[0]
    const ofFolder = isInFolder && placed.get(folders!.of(file.path)!)
    for (const sum of [totals, (await isStored(drive, file)) && stored, ofFolder]) {
      if (!sum) continue
      sum.files++
      sum.bytes += size
    }
    for (const name in file.hashes) hashes[name] = (hashes[name] ?? 0) + 1

    const proved = log.lastProof(file)
    if (typeof proved === 'string') verified[proved]++
    else {
      verified.ok++
      oldest = Math.min(oldest, proved)
      newest = Math.max(newest, proved)
    }
  }
  const { contiguousLength, length } = drive.live.core
  const inPlace: InPlaceInfo[] = []
  for (const [{ to, path, location, copies }, sum] of placed) {
    const available = location !== undefined && !(await isAbsentOrEmpty(location))
    if (sum.files > 0 || !copies) inPlace.push({ to, folder: location ?? path, available, ...sum })
  }
  const prunable = (await unused.find()).without(drive.owner?.inPlace ?? new BlockSet())
  const dateOf = (time: number): Date | null => (verified.ok > 0 ? new Date(time) : null)
  return {
    key: drive.core.key.toString('hex'),
    version: drive.version,
    ...(contiguousLength < length && drive.version < length && { newerVersion: length }),
    writable: drive.owner?.takesWrites ?? drive.core.writable,
    ...totals,
    hashes,
    stored,
    ...(inPlace.length > 0 && { inPlace }),
    prunable: drive.blobs ? await bytesIn(drive.blobs.core, prunable.ranges()) : 0,
    verified: { ...verified, oldest: dateOf(oldest), newest: dateOf(newest) }
  }
}
