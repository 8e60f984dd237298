import { bytesIn } from '../cores/blocks/held.js'
import { isStored } from '../cores/content/content.js'
import { Drive } from '../cores/drive.js'
import { isSymlink } from '../cores/entries/file.js'
import { filesUnder } from '../cores/entries/listing.js'
import { localSize } from '../drive/list.js'
import { UnusedBlocks } from '../drive/unused.js'
import { withDrive, type DriveInput } from '../store/handle.js'
import { VerifyLog } from './verify-log.js'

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
  const isClone = !drive.live.core.keyPair
  const unused = new UnusedBlocks(drive)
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
    for (const sum of (await isStored(drive, file)) ? [totals, stored] : [totals]) {
      sum.files++
      sum.bytes += size
    }
    for (const name in file.hashes) hashes[name] = (hashes[name] ?? 0) + 1

    const last = log.lastCheck(file)
    // A clone need not have taken every file.
    const wasAbsent = isClone && last?.status === 'unavailable' && !last.damaged
    if (last && last.status !== 'ok' && !wasAbsent) verified.failed++
    else if (!last || wasAbsent || last.time < log.validSince) verified.never++
    else {
      verified.ok++
      oldest = Math.min(oldest, last.time)
      newest = Math.max(newest, last.time)
    }
  }
  const { contiguousLength, length } = drive.live.core
  const dateOf = (time: number): Date | null => (verified.ok > 0 ? new Date(time) : null)
  return {
    key: drive.core.key.toString('hex'),
    version: drive.version,
    ...(contiguousLength < length && drive.version < length && { newerVersion: length }),
    writable: drive.owner?.takesWrites ?? drive.core.writable,
    ...totals,
    hashes,
    stored,
    prunable: drive.blobs ? await bytesIn(drive.blobs.core, (await unused.find()).ranges()) : 0,
    verified: { ...verified, oldest: dateOf(oldest), newest: dateOf(newest) }
  }
}
