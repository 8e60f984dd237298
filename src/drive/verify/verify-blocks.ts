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

/** The blocks of the files that have been verified already. */
interface Seen {
  readonly good: BlockSet
  readonly reported: BlockSet
}

/** Proves all that a store holds, history included, and names what is damaged. */
export async function* damagedBlocks(
  drive: Drive,
  seen: Seen,
  signal?: AbortSignal
): AsyncGenerator<BlockDamage> {
  let isDamaged = seen.reported.size > 0
  for await (const damage of damageInDrive(drive, seen, signal)) {
    isDamaged = true
    yield damage
  }
  // Any damage calls for the same repair, and this would mostly be that damage again.
  const rot = !isDamaged && (await drive.owner?.findRot(signal))
  if (rot) yield { error: damageError('IO_ERROR', '/', 'a record that later writes need', rot) }
}

/** Blocks of a drive's two cores. */
export type DriveBlocks = Record<'list' | 'content', BlockSet>

/** Names what is damaged in the drive's two cores, or `among` some of their blocks. */
export async function* damageInDrive(
  drive: Drive,
  { good, reported, among }: Partial<Seen> & { readonly among?: DriveBlocks },
  signal?: AbortSignal
): AsyncGenerator<BlockDamage> {
  const entries = await audit(drive.core, { among: among?.list, signal })
  for (const range of entries.damaged.ranges()) {
    const versions = describeVersions(range)
    yield { error: damageError('IO_ERROR', '/', `the history of ${versions}`, entries.cause) }
  }
  if (!drive.blobs) return

  const { damaged, cause } = await audit(drive.blobs.core, {
    inPlace: drive.owner?.inPlace,
    good,
    among: among?.content,
    signal
  })
  const owned = new BlockSet()
  for await (const { file, ranges, version } of ownersOf(drive, damaged, signal)) {
    for (const { start, end } of ranges)
      owned.addRange({ start, end: Math.min(end, drive.blobs.core.length) })
    if (version === undefined && ranges.some((range) => reported?.overlaps(range))) continue
    const what = version === undefined ? 'its content' : `its content at version ${version}`
    yield { error: damageError('IO_ERROR', file.path, what, cause), version }
  }
  if ([...damaged].some((index) => !owned.has(index))) {
    yield { error: damageError('IO_ERROR', '/', 'content that no readable entry names', cause) }
  }
}
