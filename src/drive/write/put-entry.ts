import sameData from 'same-data'
import { sizeOf } from '../../cores/blocks/blobs.js'
import { readContent } from '../../cores/content/content.js'
import type { Drive } from '../../cores/drive.js'
import { writeEntry, writeInTurn } from '../../cores/entries/commit.js'
import { entryAt } from '../../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../../cores/entries/file.js'
import { fileKeyOf } from '../../cores/entries/keys.js'
import { storedWrites } from '../../cores/entries/writes.js'
import type { EntryValue } from '../../cores/types.js'
import { assertWritable } from '../../cores/writable.js'
import { difference, union } from '../../hash/hashes.js'
import { digestChunks } from '../../hash/stream-hasher.js'
import type { Stat } from '../../stat/codec.js'
import { hashesOf, withStat } from '../../stat/metadata.js'
import { codeOf, type HashesError } from '../../util/errors.js'
import { newStat, withAttributes } from './new-stat.js'
import { asJson, statPassedBack } from './write.js'

/**
 * Writes an entry for a blob that is already stored. Hashes in the given value are never believed:
 * the entry's own are kept if its blob stays, and any other blob is read.
 */
export async function putEntry(
  drive: Drive,
  path: string,
  given: Partial<EntryValue>,
  defaults: readonly string[]
): Promise<void> {
  const key = fileKeyOf(path)
  const { executable = false, linkname = null, hashedStat } = given
  const blob = given.blob ? { ...given.blob } : null
  const metadata = asJson(given.metadata, key)
  const valueWith = (stat: Stat | null): EntryValue => ({
    executable,
    linkname,
    blob,
    ...withStat(metadata, stat && withAttributes(stat, { executable: Boolean(executable) }))
  })

  return writeInTurn(drive, async () => {
    await assertWritable(drive, key)
    if (!blob) return writeEntry(drive, key, valueWith(null))

    const current = await entryAt(drive, key)
    const old = current && sameData(current.value?.blob, blob) ? parseEntry(current) : null
    if (old && (old.stat || !old.problem)) {
      const value = valueWith(old.stat)
      // A mirror from a drive with other hashes asks for this on every run.
      const onlyHashesDiffer =
        sameData(value, current!.value) && !sameData(metadata, value.metadata)
      return onlyHashesDiffer ? undefined : writeEntry(drive, key, value)
    }

    const file = parseEntry({ seq: 0, key, value: valueWith(null) })
    if (file.problem) throw file.problem
    const passed = statPassedBack({ metadata, hashedStat })
    const stat = defaults.length > 0 ? await statOfBlob(drive, file, defaults, passed) : null
    return writeEntry(drive, key, valueWith(stat))
  })
}

/** Hashes a blob. Where it is cleared or damaged, what the drive has recorded for it stands. */
async function statOfBlob(
  drive: Drive,
  file: DriveFile,
  defaults: readonly string[],
  passed: Stat | null
): Promise<Stat | null> {
  const claim = { size: passed?.size, hashes: hashesOf(passed) }
  try {
    const size = await sizeOf(drive, file, { wait: false })
    const names = union(defaults, Object.keys(claim.hashes))
    const found = await digestChunks(readContent(drive, file, { wait: false }), names, { size })
    // Fresh hashes of content that has changed since it was recorded would hide the damage.
    const recorded = difference(claim, found) && (await recordedStat(drive, file, passed))
    return recorded ?? newStat(found, defaults, file, passed)
  } catch (error) {
    if (codeOf(error) !== 'BLOCK_NOT_AVAILABLE' && !(error as HashesError).damaged) throw error
    return recordedStat(drive, file, passed)
  }
}

/** Of the Stats that the history has for a blob, the `preferred` one or else the latest. */
async function recordedStat(
  drive: Drive,
  { blob }: DriveFile,
  preferred: Stat | null
): Promise<Stat | null> {
  let latest: Stat | null = null
  for await (const { seq, key, value } of storedWrites(drive.core, drive.core.length)) {
    if (!value || !sameData(value.blob, blob)) continue
    latest = parseEntry({ seq, key, value }).stat ?? latest
    if (preferred && sameData(latest, preferred)) break
  }
  return latest
}
