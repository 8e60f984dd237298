import { Drive } from '../cores/drive.js'
import { invalidArgument, isCount } from '../util/errors.js'
import type { HashedDrive } from './hashed-drive.js'

/**
 * The drive as it was at a version. Unlike `checkout`, it also takes a version inside a batch, and
 * for that it reads the history up to there. It closes when `drive` does.
 */
export async function atVersion(drive: HashedDrive, version: number): Promise<HashedDrive> {
  const { folder, replay } = Drive.of(drive ?? {})
  await drive.ready()
  if (!isCount(version) || version < 1 || version > drive.version) {
    const reason = `has no version ${version}; choose from 1 to ${drive.version}, which its history (log) lists`
    throw invalidArgument(reason, folder)
  }
  const checkout = drive.checkout(version)
  Drive.of(checkout).replay = version === drive.version ? replay : {}
  await checkout.ready()
  return checkout
}
