import { commit } from '../cores/entries/commit.js'
import { entryAt, fileKeyOf } from '../cores/entries/entry.js'
import { entriesUnder } from '../cores/entries/listing.js'
import { assertWritable, notFoundError } from '../cores/errors.js'
import { ownerOf } from '../cores/owner.js'
import type { Hyperdrive } from '../cores/types.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { batches } from '../util/async.js'
import type { HashesError } from '../util/errors.js'

export interface RemoveResult {
  readonly path: string
  readonly status: 'removed' | 'failed'
  readonly error?: HashesError
}

const BATCH_FILES = 1000

/**
 * Removes files, or folders with all that is in them. Their content stays in the drive's history.
 * Where a name is both a file and a folder, it means the file, and with a `/` at its end the folder.
 */
export async function* remove(
  { drive }: HashedDrive,
  paths: string | readonly string[],
  { signal }: { readonly signal?: AbortSignal } = {}
): AsyncGenerator<RemoveResult> {
  const targets = [paths]
    .flat()
    .map((path) => ({ key: fileKeyOf(path), isFolder: path.endsWith('/') }))
  await assertWritable(drive)
  for (const { key, isFolder } of targets) {
    async function* inFolder(): AsyncGenerator<string> {
      for await (const entry of entriesUnder(drive, key)) if (entry.key !== key) yield entry.key
    }
    const keys = !isFolder && (await entryAt(drive, key)) ? [key] : inFolder()
    let count = 0
    for await (const result of removeKeys(drive, keys, signal)) {
      count++
      yield result
    }
    if (count === 0) yield { path: key, status: 'failed', error: notFoundError(key) }
  }
}

export async function* removeKeys(
  drive: Hyperdrive,
  keys: AsyncIterable<string> | Iterable<string>,
  signal?: AbortSignal
): AsyncGenerator<{ path: string; status: 'removed' }> {
  for await (const batch of batches(keys, BATCH_FILES)) {
    signal?.throwIfAborted()
    await commit(
      drive,
      batch.map((key) => ({ key, value: null }))
    )
    await ownerOf(drive)?.checkpoint()
    for (const path of batch) yield { path, status: 'removed' }
  }
}
