import { lstat } from 'node:fs/promises'
import type { FetchOptions } from '../cores/blob-reader.js'
import type { DriveFile } from '../cores/entries.js'
import type { Hyperdrive } from '../cores/types.js'
import { digestStored, readFile, verifiedAgainst } from '../drive/read.js'
import { IDENTITY, isStrong } from '../hash/algorithms.js'
import { digestFile } from '../hash/files.js'
import { difference } from '../hash/hashes.js'
import type { LocalFile } from '../hash/small-files.js'
import { fileExistsError, writeAtomically } from '../local/atomic.js'
import type { Bytes } from '../util/async.js'
import { fileFailure, unlessAbsent } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'

/** Offers content from elsewhere that may be a file's. Each offer is verified as it is copied. */
export type Offers = (file: DriveFile, signal?: AbortSignal) => AsyncIterable<Bytes>

export interface SaveOptions extends FetchOptions, FileTask {
  readonly force?: boolean
  readonly offers?: Offers
}

export type Saved = 'written' | 'reused' | 'unchanged'

/** Writes one file of a drive to `target`: temporary file, verify, rename. */
export async function saveFile(
  drive: Hyperdrive,
  file: DriveFile,
  target: string,
  options: SaveOptions
): Promise<Saved> {
  if (file.problem) throw file.problem
  const { force, offers, ...reading } = options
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
    for await (const chunks of offers(file, options.signal)) {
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
  const { wait, timeout, patience, signal } = options
  const known = hasStrongHash(file)
    ? file
    : await digestStored(drive, file, [IDENTITY], { wait, timeout, patience, signal })
  return !difference(known, await digestFile(local, Object.keys(known.hashes), { signal }))
}
