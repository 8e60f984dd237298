import { proveBlob } from '../cores/blocks/blobs.js'
import { isRot } from '../cores/damage.js'
import type { Drive } from '../cores/drive.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { decodeWrite, storedWrites } from '../cores/entries/writes.js'
import { provedBlock } from '../cores/proof/proved-block.js'
import type { Entry } from '../cores/types.js'
import { unusedBlocks } from '../drive/unused.js'
import { indexedFiles } from '../find/find-by-hash.js'
import { ownIndex, storedIndex } from '../find/open-index.js'
import { invalidArgument } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'
import { SpillMap } from '../util/spill/map.js'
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

/** Finds content that only the history may hold. The history is read when the index first has no answer. */
export function historyFinder(drive: Drive, signal?: AbortSignal): DuplicateFinder {
  let reading: Promise<SpillMap<number[]>> | undefined
  return {
    hashesFor: () => [],
    async *duplicatesOf({ hashes }) {
      const seqsByDigest = await (reading ??= storedVersions(drive, signal))
      const seqs = new Set(
        Object.values(hashes).flatMap((digest) => seqsByDigest.get(digest) ?? [])
      )
      for (const seq of seqs) {
        const file = await provedVersion(drive, seq, signal)
        if (file) yield file
      }
    }
  }
}

/** A plain verification never reads the history, so that may have rotted unseen. */
async function provedVersion(
  drive: Drive,
  seq: number,
  signal?: AbortSignal
): Promise<DriveFile | null> {
  try {
    const file = parseEntry(decodeWrite(seq, (await provedBlock(drive, drive.core, seq))!) as Entry)
    // Content in place has no bytes left to prove. The import proves the new file in its stead.
    if (!drive.isInPlace(file)) await proveBlob(drive, file, signal)
    return file
  } catch (error) {
    if (isRot(error)) return null
    throw error
  }
}

/** How many entries are tried for one digest, newest first. */
const MOST_TRIED = 3

/** The entries whose content is stored and that no present file has, by their digests. */
async function storedVersions(drive: Drive, signal?: AbortSignal): Promise<SpillMap<number[]>> {
  const seqsByDigest = new SpillMap<number[]>()
  const unused = await unusedBlocks(drive, signal)
  if (unused.pages.size === 0) return seqsByDigest
  for await (const { seq, key, value } of storedWrites(drive.core, drive.version, signal)) {
    if (!unused.has(value?.blob?.blockOffset ?? -1)) continue
    for (const digest of Object.values(parseEntry({ seq, key, value: value! }).hashes))
      seqsByDigest.set(digest, [seq, ...(seqsByDigest.get(digest) ?? [])].slice(0, MOST_TRIED))
  }
  return seqsByDigest
}
