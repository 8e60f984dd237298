import { existsSync } from 'node:fs'
import { lstat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { readSmallBlob, type FetchOptions } from '../cores/blocks/blob-reader.js'
import type { DriveFile } from '../cores/entries/entry.js'
import type { Hyperdrive } from '../cores/types.js'
import { digestStored, readFile, verifiedAgainst } from '../drive/read.js'
import { IDENTITY, isStrong } from '../hash/algorithms.js'
import { difference } from '../hash/hashes.js'
import { packedQueue, SMALL_CONTENT } from '../hash/small-contents.js'
import { POOL_SIZE } from '../hash/workers/pool.js'
import { fileExistsError, writeAtomically } from '../local/atomic.js'
import { digestFile } from '../local/digest-file.js'
import type { LocalFile } from '../local/small-files.js'
import { SAVE_SMALL_FILES } from '../local/small-saves.js'
import type { Place } from '../local/target-folder.js'
import { temporaryPath } from '../local/temporary.js'
import { totalLength, type Bytes } from '../util/bytes.js'
import { fileFailure, unlessAbsent } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'

/** Offers content from elsewhere that may be a file's. Each offer is verified as it is copied. */
export type Offers = (file: DriveFile, signal?: AbortSignal) => AsyncIterable<Bytes>

export interface Target extends Partial<Place> {
  readonly location: string
  readonly force?: boolean
  readonly offers?: Offers
}

export type Saved = 'written' | 'reused' | 'unchanged'

/** Writes one file of a drive to its place: temporary file, verify, rename. */
export async function saveFile(
  drive: Hyperdrive,
  file: DriveFile,
  { location: target, isNew, force, offers }: Target,
  reading: FetchOptions & FileTask
): Promise<Saved> {
  if (file.problem) throw file.problem
  const isFree = !offers && (isNew || !existsSync(target))
  if (isFree && (await savedQuickly(drive, file, target))) return 'written'
  const existing = await unlessAbsent(target, lstat(target))
  if (existing?.isFile()) {
    const { size, mtimeMs, ctimeMs } = existing
    if (await isSame(drive, file, { location: target, size, mtimeMs, ctimeMs }, reading)) {
      return 'unchanged'
    }
  }
  if (existing && !force) throw fileExistsError(target)

  const placing = { executable: file.executable, mtime: file.stat?.mtime, replace: force }
  if (offers && hasStrongHash(file)) {
    for await (const chunks of offers(file, reading.signal)) {
      try {
        await writeAtomically(target, verifiedAgainst(file, chunks), placing)
        return 'reused'
      } catch (error) {
        // A bad copy is skipped, but a failure to write the target would recur with the next one.
        if (fileFailure(error).path === target) throw error
      }
    }
  }
  await writeAtomically(target, readFile(drive, file, reading), placing)
  return 'written'
}

const smallSaves = packedQueue(SAVE_SMALL_FILES, POOL_SIZE)

/** The common case, a small stored file with nothing in its place, is left to a worker. */
async function savedQuickly(drive: Hyperdrive, file: DriveFile, target: string): Promise<boolean> {
  const blocks = await readSmallBlob(drive, file, SMALL_CONTENT)
  if (!blocks) return false
  const { hashes, executable, stat } = file
  const task = {
    hashes,
    executable,
    mtime: stat?.mtime,
    target,
    temporary: temporaryPath(dirname(target))
  }
  return smallSaves.add({ blocks, task }, totalLength(blocks))
}

function hasStrongHash({ hashes, size }: DriveFile): boolean {
  return size !== undefined && Object.keys(hashes).some(isStrong)
}

async function isSame(
  drive: Hyperdrive,
  file: DriveFile,
  local: LocalFile,
  options: FetchOptions
): Promise<boolean> {
  if (file.size !== undefined && file.size !== local.size) return false
  const { wait, timeout, timeoutFor, signal } = options
  const known = hasStrongHash(file)
    ? file
    : await digestStored(drive, file, [IDENTITY], { wait, timeout, timeoutFor, signal })
  return !difference(known, await digestFile(local, Object.keys(known.hashes), { signal }))
}
