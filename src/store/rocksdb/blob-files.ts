// RocksDB keeps each value of 4 KiB or more in a blob file (db/blob/blob_log_format.h), and deletes that file only
// when none of its values is in use.
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { writeGroup } from '../../local/atomic.js'
import { closeAfter } from '../../util/async.js'
import { unlessAbsent } from '../../util/errors.js'
import type { Database } from './database.js'

const FILE = { header: 30, footer: 32 }
/** The lengths of the key and of the value (8 bytes each), a time, and two checksums. */
export const RECORD_HEADER = 32
const READ_WITH_HEADER = 64

export interface BlobFile {
  readonly name: string
  /** How many of its records compactions have found to be out of use, and their size with headers and keys. */
  readonly garbage: { readonly count: number; readonly bytes: number }
}

export interface BlobRecord {
  readonly key: Buffer
  /** Where the value lies in the file. */
  readonly start: number
  readonly length: number
}

export async function blobFilesOf({ db }: Database): Promise<BlobFile[]> {
  const lines = (await db.getProperty('rocksdb.sstables')).matchAll(
    /^blob_file_number: (\d+) .* garbage_blob_count: (\d+) garbage_blob_bytes: (\d+)/gm
  )
  return [...lines].map(([, number, count, bytes]) => ({
    name: `${number!.padStart(6, '0')}.blob`,
    garbage: { count: Number(count), bytes: Number(bytes) }
  }))
}

/** The records of a blob file, read without their values. Rot can hide the rest of them. */
export async function recordsIn(
  database: Database,
  name: string
): Promise<{ records: BlobRecord[]; isWhole: boolean }> {
  const file = await unlessAbsent(database.path, open(join(database.filesPath, name)))
  if (!file) return { records: [], isWhole: true }
  return closeAfter(file, async () => {
    const records: BlobRecord[] = []
    const end = (await file.stat()).size - FILE.footer
    let at = FILE.header
    while (at < end) {
      const { buffer } = await file.read(Buffer.alloc(RECORD_HEADER + READ_WITH_HEADER), {
        position: at
      })
      const keyLength = Number(buffer.readBigUInt64LE(0))
      const length = Number(buffer.readBigUInt64LE(8))
      const start = at + RECORD_HEADER + keyLength
      if (keyLength === 0 || start + length > end) break
      const key =
        keyLength <= READ_WITH_HEADER
          ? buffer.subarray(RECORD_HEADER, RECORD_HEADER + keyLength)
          : (await file.read(Buffer.alloc(keyLength), { position: at + RECORD_HEADER })).buffer
      records.push({ key, start, length })
      at = start + length
    }
    return { records, isWhole: at === end }
  })
}

/** Writes zeros over values that are out of use. It is false if a hard link, as in a backup, shares the file. */
export async function blank(
  database: Database,
  name: string,
  records: readonly BlobRecord[]
): Promise<boolean> {
  const file = await open(join(database.filesPath, name), 'r+')
  return closeAfter(file, async () => {
    if ((await file.stat()).nlink > 1) return false
    for (const { start, length } of records) await writeGroup(file, [Buffer.alloc(length)], start)
    await file.datasync()
    return true
  })
}
