// Whether RocksDB's manifest lists all of the data that lies in db/.
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import type { Database } from './database.js'
import { dbFiles, dbFolder, lastSequenceOf, manifestName, readPart } from './files.js'
import { endsWhole, LOG_HEADER } from './log.js'

/**
 * Why the manifest does not list all of the data, if so. RocksDB opens such a database at an earlier
 * state, and if it may write, it deletes the tables that are not listed.
 */
export async function manifestFault(database: Database): Promise<string | undefined> {
  const name = (await manifestName(database.path))!
  const manifest = await readFile(join(dbFolder(database.path), name))
  const whole = endsWhole(manifest)
  return whole && !(await hasUnlistedData(database)) ? undefined : `db/${name} is cut short`
}

/** The tables that an open database uses, each with the sequence number of its newest record. */
export async function listedTables({
  db
}: Database): Promise<{ number: number; sequence: number }[]> {
  const lines = (await db.getProperty('rocksdb.sstables')).matchAll(
    /^ (\d+):\d+\[\d+ \.\. (\d+)\]/gm
  )
  return [...lines].map(([, number, sequence]) => ({
    number: Number(number),
    sequence: Number(sequence)
  }))
}

/** A kill leaves unlisted tables too, but their data is still in a log or in the listed tables. */
async function hasUnlistedData(database: Database): Promise<boolean> {
  const { path: folder } = database
  const listed = await listedTables(database)
  const lastTable = listed.reduce((last, { number }) => Math.max(last, number), 0)
  const lastSequence = listed.reduce((last, { sequence }) => Math.max(last, sequence), 0)
  const names = await dbFiles(folder)

  for (const table of names.filter((name) => name.endsWith('.sst') && parseInt(name) > lastTable)) {
    const sequence = await lastSequenceOf(folder, table)
    if (sequence <= lastSequence) continue
    const logs = names.filter((name) => name.endsWith('.log'))
    const starts = await Promise.all(
      logs.map((log) => readPart(join(dbFolder(folder), log), LOG_HEADER, 8))
    )
    if (!starts.some((start) => start.length === 8 && start.readBigUInt64LE() <= sequence))
      return true
  }
  return false
}
