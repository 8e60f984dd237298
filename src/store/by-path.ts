// The functions of drive/, which know no file system, for a store's path as well.
import { Drive } from '../cores/drive.js'
import type { WaitOptions } from '../cores/types.js'
import { atVersion as atVersionOf } from '../drive/at-version.js'
import { hashEntry as hashEntryOf } from '../drive/hash-entry.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { history as historyOf, type Change } from '../drive/history.js'
import type { HashOptions } from '../hash/options.js'
import type { FileHashes } from '../local/hash-paths.js'
import { noop } from '../util/async.js'
import { versionClock, versionFor, type VersionOrTime } from './events/timeline.js'
import { fromDrive, withDrive, type DriveInput } from './handle.js'

/** The changes at and below `path`, oldest first. Over damage it gives the rest, and then fails. */
export function history(
  drive: DriveInput,
  path = '/',
  options: { readonly signal?: AbortSignal } = {}
): AsyncGenerator<Change> {
  return fromDrive(drive, { readOnly: true }, async function* (hashed) {
    // The history is worth more than its dates.
    const timeOf = await versionClock(Drive.of(hashed)).catch(noop)
    for await (const change of historyOf(hashed, path, options)) {
      const time = timeOf?.(change.version)
      yield time ? { ...change, time } : change
    }
  })
}

/** Hashes the content of an entry, or a range of it. A whole file is verified in the same pass. */
export function hashEntry(
  drive: DriveInput,
  path: string,
  options: HashOptions & WaitOptions = {}
): Promise<FileHashes> {
  return withDrive(drive, { readOnly: true }, (hashed) => hashEntryOf(hashed, path, options))
}

/**
 * The drive as it was at a version, or at a time that its store's record covers. Unlike `checkout`, it also takes
 * a version inside a batch, and for that it reads the history up to there. It closes when `drive` does.
 */
export async function atVersion(drive: HashedDrive, version: VersionOrTime): Promise<HashedDrive> {
  return atVersionOf(drive, await versionFor(Drive.of(drive ?? {}), version))
}
