// From damaged blocks to the names of the files that they belong to.
import { runsOf } from '../cores/blocks/blob-reader.js'
import type { BlockSet, Run } from '../cores/blocks/block-set.js'
import { inspect, type DriveFile } from '../cores/entries/entry.js'
import { storedWrites } from '../cores/entries/writes.js'
import { filesUnder } from '../cores/entries/listing.js'
import type { Hyperdrive } from '../cores/types.js'

export interface Owner {
  readonly file: DriveFile
  readonly runs: readonly Run[]
  /** For content that has since been replaced or removed, a version of the drive that has it. */
  readonly version?: number
}

const identityOf = ({ path, blob }: DriveFile): string =>
  `${blob?.blockOffset}+${blob?.blockLength}${path}`

/** The files with content in `blocks`: the present ones in order, and then those in the history. */
export async function* ownersOf(
  drive: Hyperdrive,
  blocks: BlockSet,
  signal?: AbortSignal
): AsyncGenerator<Owner> {
  if (blocks.pages.size === 0) return
  const named = new Set<string>()
  async function runsIfNew(file: DriveFile): Promise<Run[] | null> {
    const runs = await runsOf(drive, file)
    if (named.has(identityOf(file)) || !runs.some((run) => blocks.overlaps(run))) return null
    named.add(identityOf(file))
    return runs
  }

  for await (const file of filesUnder(drive, '/', { wait: false, pastDamage: true })) {
    signal?.throwIfAborted()
    const runs = await runsIfNew(file)
    if (runs) yield { file, runs }
  }
  for await (const { seq, key, value } of storedWrites(drive.core, drive.version, signal)) {
    const file = value && inspect({ seq, key, value })
    const runs = file && (await runsIfNew(file))
    if (runs) yield { file, runs, version: seq + 1 }
  }
}
