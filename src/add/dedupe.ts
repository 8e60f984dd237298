import type { Drive } from '../cores/drive.js'
import { indexedFiles } from '../find/find-by-hash.js'
import { ownIndex, storedIndex } from '../find/open-index.js'
import { invalidArgument } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import type { DuplicateFinder } from './plan.js'

/** Finds entries that record any hash of some content. The import reads them to confirm it. */
export async function indexFinder(
  drive: Drive,
  { dryRun, signal, onActivity }: TaskOptions & { dryRun?: boolean }
): Promise<DuplicateFinder> {
  // A dry run writes no index, so it sees only the copies that the stored one knows of.
  const index = dryRun ? await storedIndex(drive) : await ownIndex(drive, { signal, onActivity })
  if (!index && !dryRun)
    throw invalidArgument('de-duplicating needs the drive itself, not a batch of it')
  return {
    hashesFor: () => [],
    async *duplicatesOf({ hashes }) {
      for (const [algorithm, digest] of index ? Object.entries(hashes) : []) {
        yield* indexedFiles(
          drive,
          index!.pathsOf(digest),
          { digest, algorithms: [algorithm] },
          { signal }
        )
      }
    }
  }
}
