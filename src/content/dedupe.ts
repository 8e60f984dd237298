import type { DriveFile } from '../drive/entries.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { assertWritable } from '../drive/availability.js'
import type { ImportResult } from '../drive/import-store.js'
import { importInto, type ImportOptions } from '../drive/import.js'
import type { Digested } from '../hash/hashes.js'
import { invalidArgument } from '../util/errors.js'
import { indexedFiles, ownIndex } from './lookup.js'

export interface ImportPathsOptions extends ImportOptions {
  /** Point an entry at content that the drive already holds, instead of storing it again. */
  readonly dedupe?: boolean
}

/** Imports files, and the contents of folders. A result is yielded once its entry is committed. */
export async function* importPaths(
  drive: HashedDrive,
  paths: string | readonly string[],
  options: ImportPathsOptions = {}
): AsyncGenerator<ImportResult> {
  const copiesOf = options.dedupe ? await copyFinder(drive, options.signal) : undefined
  yield* importInto(drive, [paths].flat(), options, copiesOf)
}

/** Any recorded hash may nominate a copy. The import then reads it to be sure. */
async function copyFinder(
  { drive }: HashedDrive,
  signal?: AbortSignal
): Promise<(content: Digested) => AsyncIterable<DriveFile>> {
  await assertWritable(drive)
  const index = await ownIndex(drive, { signal })
  if (!index) throw invalidArgument('de-duplicating needs the drive itself, not a batch of it')
  return async function* ({ hashes }) {
    for (const [algorithm, digest] of Object.entries(hashes)) {
      yield* indexedFiles(
        drive,
        index.pathsOf(digest),
        { digest, algorithms: [algorithm] },
        { signal }
      )
    }
  }
}
