import { audit } from '../cores/proof/audit.js'
import { BlockSet } from '../cores/blocks/block-set.js'
import { damageError } from '../cores/damage.js'
import { describeVersions } from '../cores/entries/writes.js'
import type { Hyperdrive } from '../cores/types.js'
import type { HashesError } from '../util/errors.js'
import { ownersOf } from './owners.js'

export interface BlockDamage {
  readonly error: HashesError
  /** For content that has since been replaced or removed, a version of the drive that has it. */
  readonly version?: number
}

/** Proves all stored blocks of a drive, history included, and names what is damaged. */
export async function* damagedBlocks(
  drive: Hyperdrive,
  { good, reported }: { readonly good: BlockSet; readonly reported: BlockSet },
  signal?: AbortSignal
): AsyncGenerator<BlockDamage> {
  const entries = await audit(drive.core, { signal })
  for (const run of entries.damaged.runs()) {
    const versions = describeVersions(run)
    yield { error: damageError('IO_ERROR', '/', `the history of ${versions}`, entries.cause) }
  }
  if (!drive.blobs) return

  const { damaged, cause } = await audit(drive.blobs.core, { good, signal })
  const owned = new BlockSet()
  for await (const { file, runs, version } of ownersOf(drive, damaged, signal)) {
    for (const { start, end } of runs)
      owned.addRun({ start, end: Math.min(end, drive.blobs.core.length) })
    if (version === undefined && runs.some((run) => reported.overlaps(run))) continue
    const what = version === undefined ? 'its content' : `its content at version ${version}`
    yield { error: damageError('IO_ERROR', file.path, what, cause), version }
  }
  if ([...damaged].some((index) => !owned.has(index))) {
    yield { error: damageError('IO_ERROR', '/', 'content that no readable entry names', cause) }
  }
}
