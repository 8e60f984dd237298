// What the files in db/ show that RocksDB itself passes over in silence.
import { open, readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { KiB } from '../../util/bytes.js'
import { unlessAbsent } from '../../util/errors.js'
import lazy from '../../util/lazy.cjs'
import { dbFolder } from '../folder.js'
import type { Database } from './database.js'

const encodings = lazy.protobuf()

const LOG_BLOCK = 32 * KiB
const LOG_HEADER = 7

export async function dbFiles(folder: string): Promise<string[]> {
  return (await unlessAbsent(dbFolder(folder), readdir(dbFolder(folder)))) ?? []
}

export async function sizeOfDbFile(folder: string, name: string): Promise<number> {
  const path = join(dbFolder(folder), name)
  return (await unlessAbsent(path, stat(path)))?.size ?? 0
}

/** Whether db/ holds any data, however damaged. */
export async function hasRemains(folder: string): Promise<boolean> {
  for (const name of await dbFiles(folder)) {
    if (/\.(sst|blob)$/.test(name)) return true
    if (name.endsWith('.log') && (await sizeOfDbFile(folder, name)) > 0) return true
  }
  return false
}

/** The name of the file that lists the database's tables. */
export async function manifestName(folder: string): Promise<string | undefined> {
  const current = await readFile(join(dbFolder(folder), 'CURRENT'), 'latin1').catch(() => '')
  return /^(MANIFEST-\d+)\n$/.exec(current)?.[1]
}

/**
 * Where the records of a log or manifest start and end. Each has a CRC (4 bytes), a length (2) and a
 * type (1), and none crosses a 32 KiB boundary.
 */
export function* logRecords(log: Buffer): Generator<{ start: number; end: number }> {
  for (let block = 0; block < log.length; block += LOG_BLOCK) {
    const limit = Math.min(block + LOG_BLOCK, log.length)
    for (let start = block; start + LOG_HEADER <= limit;) {
      const end = start + LOG_HEADER + log.readUInt16LE(start + 4)
      if (log[start + 6] === 0 || end > limit) break
      yield { start, end }
      start = end
    }
  }
}

/** Bytes from a place in a file, which counts from its end if it is negative. */
export async function readPart(path: string, position: number, length: number): Promise<Buffer> {
  const handle = await open(path)
  try {
    const start = position < 0 ? Math.max(0, (await handle.stat()).size + position) : position
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, start)
    return buffer.subarray(0, bytesRead)
  } finally {
    await handle.close()
  }
}

/**
 * Why the manifest does not list all of the data, if so. RocksDB opens such a database at an earlier
 * state, and if it may write, it deletes the tables that are not listed.
 */
export async function manifestFault(database: Database): Promise<string | undefined> {
  const name = (await manifestName(database.path))!
  const manifest = await readFile(join(dbFolder(database.path), name))
  const types = { full: 1, last: 4 }
  const last = [...logRecords(manifest)].at(-1)
  const whole =
    last?.end === manifest.length && Object.values(types).includes(manifest[last.start + 6]!)
  return whole && !(await hasUnlistedData(database)) ? undefined : `db/${name} is cut short`
}

/** A kill leaves unlisted tables too, but their data is still in a log or in the listed tables. */
async function hasUnlistedData({ path: folder, db }: Database): Promise<boolean> {
  const listed = [
    ...(await db.getProperty('rocksdb.sstables')).matchAll(/^ (\d+):\d+\[\d+ \.\. (\d+)\]/gm)
  ]
  const greatest = (group: number): number =>
    listed.reduce((max, table) => Math.max(max, Number(table[group])), 0)
  const [lastTable, lastSequence] = [greatest(1), greatest(2)]
  const names = await dbFiles(folder)
  const part = (name: string, position: number, length: number): Promise<Buffer> =>
    readPart(join(dbFolder(folder), name), position, length)

  for (const table of names.filter((name) => name.endsWith('.sst') && parseInt(name) > lastTable)) {
    const properties = await part(table, -4 * KiB, 4 * KiB)
    const at = properties.indexOf(LAST_SEQUENCE)
    const sequence = at < 0 ? 0 : encodings.varint.decode(properties, at + LAST_SEQUENCE.length)
    if (sequence <= lastSequence) continue
    const logs = names.filter((name) => name.endsWith('.log'))
    const starts = await Promise.all(logs.map((log) => part(log, LOG_HEADER, 8)))
    if (!starts.some((start) => start.length === 8 && start.readBigUInt64LE() <= sequence))
      return true
  }
  return false
}

/** The table property that is followed by the sequence number of the table's newest record. */
const LAST_SEQUENCE = 'key.largest.seqno'
