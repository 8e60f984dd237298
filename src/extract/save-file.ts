import { chmod, lstat } from 'node:fs/promises'
import { readBlob } from '../cores/blocks/blob-reader.js'
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/entry.js'
import type { FetchOptions } from '../cores/peers/silence.js'
import { digestStored, isSmall, markIfRotten, readFile, verifiedAgainst } from '../drive/read.js'
import { IDENTITY, isStrong } from '../hash/algorithms.js'
import { assertAgrees, difference } from '../hash/hashes.js'
import { createSmallFile, fileExistsError, writeAtomically } from '../local/atomic.js'
import { withExecutable } from '../local/permissions.js'
import { Disk } from '../local/pipeline/disk.js'
import type { LocalFile } from '../local/pipeline/read.js'
import { digestFile } from '../local/pipeline/read.js'
import { executableBitTester } from '../local/platform/executable-bit.js'
import { isShortAlias } from '../local/platform/names.js'
import type { Place } from '../local/target-folder.js'
import { collect } from '../util/async.js'
import { type Bytes } from '../util/bytes.js'
import { fileFailure, HashesError, onFile, unlessAbsent } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'

/** Content from elsewhere that may be a file's. Each copy is verified as it is copied. */
export type FindCopies = (file: DriveFile, signal?: AbortSignal) => AsyncIterable<Bytes>

export interface Target extends Partial<Place> {
  readonly location: string
  readonly force?: boolean
  readonly disk?: Disk
  readonly findCopies?: FindCopies
}

/** How a file came to be in its place. A `reused` one was copied from one of the `reuse` sources. */
export type Saved = 'written' | 'reused' | 'unchanged'

/** Writes one file of a drive to its place: temporary file, verify, rename. */
export async function saveFile(
  drive: Drive,
  file: DriveFile,
  { location: target, isNew, force, findCopies, disk = Disk.for() }: Target,
  reading: FetchOptions & FileTask
): Promise<Saved> {
  if (file.problem) throw file.problem
  const existing = isNew ? null : await unlessAbsent(target, lstat(target))
  if (existing?.isFile()) {
    if (await onFile(target, isShortAlias(target))) {
      const reason = 'Windows keeps this name as the short one of another file; get it with cat'
      throw new HashesError('INVALID_NAME', reason, { path: target })
    }
    const { size, mtimeMs, ctimeMs } = existing
    if (
      await isSame(drive, file, { location: target, size, mtimeMs, ctimeMs }, { ...reading, disk })
    ) {
      const hasOtherBit = ((existing.mode & 0o100) !== 0) !== file.executable
      if (!force || !hasOtherBit || !(await executableBitTester()(target))) return 'unchanged'
      await onFile(target, chmod(target, withExecutable(existing.mode, file.executable)))
      return 'written'
    }
  }
  if (existing && !force) throw fileExistsError(target)

  const placing = {
    executable: file.executable,
    mtime: file.stat?.mtime,
    replace: existing !== null,
    replaces: existing?.isFile() ? existing : undefined
  }
  if (findCopies && hasStrongHash(file)) {
    for await (const chunks of findCopies(file, reading.signal)) {
      try {
        await writeAtomically(target, verifiedAgainst(file, chunks), placing)
        return 'reused'
      } catch (error) {
        // A bad copy is skipped, but a failure to write the target would recur with the next one.
        if (fileFailure(error).path === target) throw error
      }
    }
  }
  const { signal, wait } = reading
  const stream = (): Promise<void> =>
    writeAtomically(target, readFile(drive, file, reading), placing)
  if (!existing && isSmall(file)) await saveSmall(drive, file, target, disk, reading)
  // A file that waits for peers should not keep the others from the disk.
  else await (wait ? stream() : disk.streaming(file.size ?? 0, stream, signal))
  return 'written'
}

async function saveSmall(
  drive: Drive,
  file: DriveFile,
  target: string,
  disk: Disk,
  reading: FetchOptions
): Promise<void> {
  const { path, hashes, executable, stat } = file
  try {
    const found = await createSmallFile(disk, {
      target,
      chunks: await collect(readBlob(drive, file, reading)),
      names: Object.keys(hashes),
      expect: hashes,
      executable,
      mtime: stat?.mtime,
      signal: reading.signal
    })
    assertAgrees(path, file, found)
  } catch (error) {
    throw await markIfRotten(drive, file, error)
  }
}

function hasStrongHash({ hashes, size }: DriveFile): boolean {
  return size !== undefined && Object.keys(hashes).some(isStrong)
}

async function isSame(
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
