import { Drive } from '../cores/drive.js'
import { commit } from '../cores/entries/commit.js'
import { entryAt } from '../cores/entries/entry.js'
import { fileKeyOf } from '../cores/entries/keys.js'
import { filesUnder } from '../cores/entries/listing.js'
import { notFoundError } from '../cores/errors.js'
import { assertWritable } from '../cores/writable.js'
import { fromDrive, openingFor, type DriveInput } from '../store/handle.js'
import { batches } from '../util/batches.js'
import type { HashesError } from '../util/errors.js'
import { allAmong, FINE, type RecordOptions } from '../util/runs.js'

/** What `remove` did with one path. */
export interface RemoveResult {
  /** In the drive. */
  readonly path: string
  /** A path that is not in the drive has `failed`. */
  readonly status: 'removed' | 'failed'
  /** On `failed`: why, in words. */
  readonly reason?: string
  /** On `failed`: the same as an error, with its `code`. */
  readonly error?: HashesError
}

const BATCH_FILES = 1000

/**
 * Removes files, or folders with all that is in them. Their content stays in the drive's history.
 * Where a name is both a file and a folder, it means the file, and with a `/` at its end the folder.
 * `/` alone is the whole drive.
 */
export function remove(
  input: DriveInput,
  paths: string | readonly string[],
  options: RecordOptions & { readonly signal?: AbortSignal } = {}
): AsyncGenerator<RemoveResult> {
  return fromDrive(input, openingFor('rm', options), (hashed) => {
    const drive = Drive.of(hashed)
    const run = { ...options, event: 'rm', isOk: allAmong(FINE.rm) } as const
    return drive.recorded(run, removeFrom(drive, paths, options.signal))
  })
}

async function* removeFrom(
  drive: Drive,
  paths: string | readonly string[],
  signal?: AbortSignal
): AsyncGenerator<RemoveResult> {
  const targets = [paths]
    .flat()
    .map((path) => ({ key: path === '/' ? path : fileKeyOf(path), isFolder: path.endsWith('/') }))
  await assertWritable(drive)
  for (const { key, isFolder } of targets) {
    async function* inFolder(): AsyncGenerator<string> {
      for await (const { path } of filesUnder(drive, key)) if (path !== key) yield path
    }
    const keys = !isFolder && (await entryAt(drive, key)) ? [key] : inFolder()
    let count = 0
    for await (const result of removeKeys(drive, keys, signal)) {
      count++
      yield result
    }
    if (count > 0) continue
    const error = notFoundError(key)
    yield { path: key, status: 'failed', reason: error.reason, error }
  }
}

export async function* removeKeys(
  drive: Drive,
  keys: AsyncIterable<string> | Iterable<string>,
  signal?: AbortSignal
): AsyncGenerator<{ path: string; status: 'removed' }> {
  for await (const batch of batches(keys, BATCH_FILES)) {
    signal?.throwIfAborted()
    await commit(
      drive,
      batch.map((key) => ({ key, value: null }))
    )
    await drive.owner?.checkpoint()
    for (const path of batch) yield { path, status: 'removed' }
  }
}
