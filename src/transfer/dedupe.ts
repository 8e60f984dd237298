import type { DriveFile } from '../cores/entries.js'
import { assertWritable } from '../cores/errors.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { Digested } from '../hash/hashes.js'
import { indexedFiles } from '../lookup/find-by-hash.js'
import { ownIndex } from '../lookup/open-index.js'
import { invalidArgument } from '../util/errors.js'

/** Finds entries that record any hash of some content. The import reads them to confirm it. */
export async function copyFinder(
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
