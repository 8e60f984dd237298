// What the files in db/ show that RocksDB itself passes over in silence.
import { open, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { namesWithoutClutter } from '../../local/platform/clutter.js'
import { syncFile, syncFolder } from '../../local/platform/operations.js'
import { KiB } from '../../util/bytes.js'
import { messageOf, unlessAbsent } from '../../util/errors.js'
import lazy from '../../util/lazy.cjs'

const DATA_FILE = /^\d+\.(sst|blob|log)$/
const SESSION = 'SESSION_ID'

export function dbFolder(folder: string): string {
  return join(folder, 'db')
}

/** A table, blob file or log. */
export interface DataFile {
  readonly name: string
  readonly size: number
  /** The last opening of its database. Other databases give the same names to other files. */
  readonly session?: string
}

export async function dbFiles(folder: string): Promise<string[]> {
  return (await namesWithoutClutter(dbFolder(folder))) ?? []
}

export async function sizeOfDbFile(folder: string, name: string): Promise<number> {
  const path = join(dbFolder(folder), name)
  return (await unlessAbsent(path, stat(path)))?.size ?? 0
}

export async function dataFiles(folder: string): Promise<DataFile[]> {
  const names = (await dbFiles(folder)).filter((name) => DATA_FILE.test(name))
  const files = await Promise.all(
    names.map(async (name) => ({ name, size: await sizeOfDbFile(folder, name) }))
  )
  // An empty log is normal. An empty table is one that has lost its data.
  return files.filter(({ name, size }) => size > 0 || !name.endsWith('.log'))
}

export function currentPath(folder: string): string {
  return join(dbFolder(folder), 'CURRENT')
}

/** The name of the file that lists the database's tables. */
export async function manifestName(folder: string): Promise<string | undefined> {
  const current = await readFile(currentPath(folder), 'latin1').catch(() => '')
  return /^(MANIFEST-\d+)\n$/.exec(current)?.[1]
}

export function sessionPath(folder: string): string {
  return join(dbFolder(folder), SESSION)
}

/** An id that changes whenever any program opens the database for writing. */
export function lastSession(folder: string): Promise<string | undefined> {
  return sessionIn(dbFolder(folder))
}

export function sessionIn(database: string): Promise<string | undefined> {
  return readFile(join(database, SESSION), 'latin1').catch(() => undefined)
}

/** A random id that a database is given when it is made, and that only its copies share. */
export async function databaseId(folder: string): Promise<string | undefined> {
  const id = await readFile(join(dbFolder(folder), 'IDENTITY'), 'latin1').catch(() => '')
  return /^[0-9a-f-]{36}$/.test(id) ? id : undefined
}

export async function syncLogs(folder: string): Promise<void> {
  const logs = (await dbFiles(folder)).filter((name) => name.endsWith('.log'))
  // A log that has gone in the meantime is in a table, which RocksDB has synced.
  for (const path of logs.map((name) => join(dbFolder(folder), name))) {
    await unlessAbsent(path, syncFile(path))
  }
  await unlessAbsent(folder, syncFolder(dbFolder(folder)))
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

/** The table property that is followed by the sequence number of the table's newest record. */
const LAST_SEQUENCE = 'key.largest.seqno'

/** 0 for a table whose properties cannot be read. */
export async function lastSequenceOf(folder: string, table: string): Promise<number> {
  const properties = await readPart(join(dbFolder(folder), table), -4 * KiB, 4 * KiB)
  const at = properties.indexOf(LAST_SEQUENCE)
  return at < 0 ? 0 : lazy.protobuf().varint.decode(properties, at + LAST_SEQUENCE.length)
}

/** The table that one of RocksDB's errors names. */
export function tableIn(error: unknown): string | undefined {
  return /\b\d+\.sst\b/.exec(messageOf(error))?.[0]
}

const TABLE_MAGIC = Buffer.from('f7cff485b741e288', 'hex')

/** The tables, less those that are there and lack the mark with which RocksDB ends one. */
export async function withoutUnfinished(
  folder: string,
  tables: Iterable<string>
): Promise<Set<string>> {
  const finished = new Set<string>()
  for (const name of tables) {
    const end = await readPart(join(dbFolder(folder), name), -8, 8).catch(() => TABLE_MAGIC)
    if (end.equals(TABLE_MAGIC)) finished.add(name)
  }
  return finished
}
