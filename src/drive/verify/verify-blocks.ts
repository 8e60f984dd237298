import { BlockSet } from '../../cores/blocks/block-set.js'
import { damageError } from '../../cores/damage.js'
import type { Drive } from '../../cores/drive.js'
import { describeVersions } from '../../cores/entries/writes.js'
import { audit } from '../../cores/proof/audit.js'
import type { HashesError } from '../../util/errors.js'
import { ownersOf } from './owners.js'

export interface BlockDamage {
  readonly error: HashesError
  /** For content that has since been replaced or removed, a version of the drive that has it. */
  readonly version?: number
}

/** Proves all stored blocks of a drive, history included, and names what is damaged. */
export async function* damagedBlocks(
  drive: Drive,
  { good, reported }: { readonly good: BlockSet; readonly reported: BlockSet },
  signal?: AbortSignal
): AsyncGenerator<BlockDamage> {
  const entries = await audit(drive.core, { signal })
  for (const range of entries.damaged.ranges()) {
    const versions = describeVersions(range)
    yield { error: damageError('IO_ERROR', '/', `the history of ${versions}`, entries.cause) }
  }
  if (!drive.blobs) return

  const { damaged, cause } = await audit(drive.blobs.core, { good, signal })
  const owned = new BlockSet()
  for await (const { file, ranges, version } of ownersOf(drive, damaged, signal)) {
    for (const { start, end } of ranges)
      owned.addRange({ start, end: Math.min(end, drive.blobs.core.length) })
    if (version === undefined && ranges.some((range) => reported.overlaps(range))) continue
    const what = version === undefined ? 'its content' : `its content at version ${version}`
    yield { error: damageError('IO_ERROR', file.path, what, cause), version }
  }
  if ([...damaged].some((index) => !owned.has(index))) {
    yield { error: damageError('IO_ERROR', '/', 'content that no readable entry names', cause) }
  }
}
