// Ways to read a damaged database. None changes it, and nothing that they give is believed unproved.
import { appendFile, copyFile, mkdir, readFile, rm, symlink, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { readRecord } from '../../cores/internals/storage.js'
import { loadEngines } from '../../hash/hasher.js'
import { noop } from '../../util/async.js'
import { codeOf, fileError } from '../../util/errors.js'
import { dbFolder, SPARE_MANIFEST } from '../folder.js'
import type { HeadRecord } from '../head-record.js'
import {
  BAD_LOG,
  coresIn,
  coreWithKey,
  NO_HEAD,
  openDatabase,
  storageAt,
  type Database,
  type DatabaseOptions,
  type StoredCore
} from './database.js'
import { dbFiles, logRecords, manifestFault, readPart } from './files.js'

/** One way of opening a database, and the cores that it shows. */
export interface View {
  readonly database: Database
  readonly cores: readonly StoredCore[]
}

/** The magic number, version 1, column family 1, and no compression or expiry. */
const BLOB_HEADER = Buffer.from('378f24000100000001000000'.padEnd(60, '0'), 'hex')
const BLOB_FOOTER_LENGTH = 32

/** The database as it lies, and then, if it needs them, scratch copies with parts put right. */
export async function openViews(
  folder: string,
  record: HeadRecord | null,
  { scratch, damaged }: { readonly scratch: string; readonly damaged: boolean }
): Promise<{ plain: View | null; others: View[] }> {
  const plain = await openView(folder, record, { walRecoveryMode: BAD_LOG.stop })
  const others: View[] = []
  const names = await dbFiles(folder)
  const manifests = names
    .filter((name) => /^MANIFEST-\d+$/.test(name))
    .sort((a, b) => b.length - a.length || (a < b ? 1 : -1))
  const own = manifests[0] && join(dbFolder(folder), manifests[0])
  const attempts = [
    { manifest: own, resealLogs: true },
    { manifest: join(folder, SPARE_MANIFEST), resealLogs: true },
    { manifest: own, resealLogs: false },
    { manifest: own, resealLogs: false, bestEffortsRecovery: true }
  ]
  const patched = await patchBlobFiles(folder, names, scratch)
  if (!damaged && patched.size === 0) return { plain, others }

  for (const [number, { manifest, resealLogs, ...options }] of attempts.entries()) {
    const standIn = join(scratch, String(number))
    if (!manifest || !(await layOut(folder, standIn, { manifest, resealLogs, patched }))) continue
    const view = await openView(standIn, record, { walRecoveryMode: BAD_LOG.skip, ...options })
    if (view) others.push(view)
    if (view && !(await manifestFault(view.database))) break
  }
  return { plain, others }
}

async function openView(
  folder: string,
  record: HeadRecord | null,
  options: DatabaseOptions
): Promise<View | null> {
  const database = await openDatabase(folder, { readOnly: true, ...options }).catch(() => null)
  if (!database) return null
  const cores: StoredCore[] = []
  try {
    for await (const core of coresIn(database)) cores.push(core)
  } catch {
    // The list of cores has rotted, but the head record knows where each of them lies.
    for (const recorded of record?.cores ?? []) {
      if (coreWithKey(cores, recorded.key)) continue
      const storage = storageAt(database, recorded)
      const [auth, head] = await Promise.all([
        readRecord(storage, (batch) => batch.getAuth()).catch(() => null),
        readRecord(storage, (batch) => batch.getHead()).catch(() => null)
      ])
      cores.push({ ...recorded, keyPair: auth?.keyPair, head: head ?? NO_HEAD, storage })
    }
  }
  return { database, cores }
}

/** RocksDB's masked CRC-32C, as the four bytes that it stores. */
async function maskedCrc(bytes: Uint8Array): Promise<Buffer> {
  const engines = await loadEngines(['crc32c'])
  const crc = parseInt(engines.digest(bytes).crc32c!, 16)
  const masked = Buffer.alloc(4)
  masked.writeUInt32LE((((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0)
  return masked
}

/** A bad header or footer fails every block of a blob file. This makes copies with good ones. */
async function patchBlobFiles(
  folder: string,
  names: readonly string[],
  scratch: string
): Promise<Map<string, string>> {
  const patched = new Map<string, string>()
  for (const name of names.filter((name) => name.endsWith('.blob'))) {
    const [path, copy] = [join(dbFolder(folder), name), join(scratch, name)]
    try {
      const header = await readPart(path, 0, BLOB_HEADER.length)
      const footer = await readPart(path, -BLOB_FOOTER_LENGTH, BLOB_FOOTER_LENGTH)
      if (
        header.equals(BLOB_HEADER) &&
        footer.subarray(-4).equals(await maskedCrc(footer.subarray(0, -4)))
      )
        continue
      const empty = Buffer.concat([BLOB_HEADER.subarray(0, 4)], BLOB_FOOTER_LENGTH - 4)
      await mkdir(scratch, { recursive: true })
      await copyFile(path, copy)
      await writeFile(copy, BLOB_HEADER, { flag: 'r+' })
      await appendFile(copy, Buffer.concat([empty, await maskedCrc(empty)]))
      patched.set(name, copy)
    } catch {
      // With no room for the copy, or a disk that cannot read the file, its blocks count as lost.
      await rm(copy, { force: true }).catch(noop)
    }
  }
  return patched
}

/** Makes a database folder of links to the real files. False if the manifest is not there. */
async function layOut(
  folder: string,
  standIn: string,
  parts: { manifest: string; resealLogs: boolean; patched: ReadonlyMap<string, string> }
): Promise<boolean> {
  const within = (name: string): string => join(dbFolder(standIn), name)
  try {
    await mkdir(dbFolder(standIn), { recursive: true })
    await copyFile(parts.manifest, within('MANIFEST-000001'))
    await writeFile(within('CURRENT'), 'MANIFEST-000001\n')
    for (const name of (await dbFiles(folder)).filter((name) =>
      /^\d+\.(sst|blob|log)$/.test(name)
    )) {
      const path = resolve(parts.patched.get(name) ?? join(dbFolder(folder), name))
      if (parts.resealLogs && name.endsWith('.log'))
        await writeFile(within(name), await resealed(path))
      else await symlink(path, within(name)).catch(() => copyFile(path, within(name)))
    }
    return true
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'EIO') return false
    throw fileError(error, standIn)
  }
}

/** A log with every CRC made to fit. A flipped bit then costs one block and not a batch of hundreds. */
async function resealed(path: string): Promise<Buffer> {
  const log = await readFile(path)
  for (const { start, end } of logRecords(log)) {
    log.set(await maskedCrc(log.subarray(start + 6, end)), start)
  }
  return log
}
