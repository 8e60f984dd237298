// Ways to read a damaged database. None changes it, and nothing that they give is believed unproved.
import { appendFile, copyFile, readFile, rm, symlink, writeFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { readAuth, readHead } from '../../cores/internals/storage.js'
import { temporaryPath } from '../../local/temporary.js'
import { noop } from '../../util/async.js'
import { codeOf, fileError, onFile } from '../../util/errors.js'
import { makePrivateFolder } from '../folder.js'
import {
  BAD_LOG,
  coresIn,
  coreWithKey,
  NO_HEAD,
  openDatabase,
  storageAt,
  unorderedStorageAt,
  type Database,
  type Pointer,
  type StoredCore
} from './database.js'
import {
  dataFiles,
  dbFiles,
  dbFolder,
  lastSequenceOf,
  manifestName,
  readPart,
  tableIn,
  type DataFile
} from './files.js'
import { fixChecksums, lastDamageIn, maskedCrc } from './log.js'
import { manifestFault } from './lost-tables.js'
import { manifestFor, type Table } from './manifest.js'

/** One way of opening a database, and the cores that it shows. */
export interface View {
  readonly database: Database
  readonly cores: readonly StoredCore[]
}

export interface Views {
  /** The database as it lies, and then scratch copies with parts put right. */
  readonly views: readonly View[]
  /** The first view, if the database opens as it lies. */
  readonly plain: View | null
  /** Whether a view covers every data file but the `badTables`. */
  readonly isComplete: boolean
  /** Tables that are missing, or that failed to give the cores or their heads. */
  readonly badTables: ReadonlySet<string>
}

/** The magic number, version 1, column family 1, and no compression or expiry. */
const BLOB_HEADER = Buffer.from('378f24000100000001000000'.padEnd(60, '0'), 'hex')
const BLOB_FOOTER_LENGTH = 32

/** `known` cores are looked for even if the database's own list of cores has rotted. */
export async function openViews(
  folder: string,
  known: readonly Omit<StoredCore, 'storage'>[],
  { scratch, damaged }: { readonly scratch: string; readonly damaged: boolean }
): Promise<Views> {
  const badTables = new Set<string>()
  function noteFailure(error: unknown): null {
    const table = tableIn(error)
    if (table) badTables.add(table)
    return null
  }
  async function open(path: string, storageOf = storageAt): Promise<View | null> {
    const walRecoveryMode = path === folder ? BAD_LOG.stop : BAD_LOG.skip
    const database = await openDatabase(path, { readOnly: true, walRecoveryMode }).catch(
      noteFailure
    )
    return database && { database, cores: await findCores(database, known, storageOf, noteFailure) }
  }

  const plain = await open(folder)
  const views = plain ? [plain] : []
  const names = await dbFiles(folder)
  const patched = await patchBlobFiles(folder, names, scratch)
  if (!damaged && patched.size === 0) return { views, plain, badTables, isComplete: true }
  const standIn = (manifest: Buffer, fixLogs: boolean): Promise<string> =>
    layOut(folder, temporaryPath(scratch), { manifest, fixLogs, patched })

  async function withOwnManifest(fixLogs: boolean): Promise<View | null> {
    const manifest = await newestManifest(folder, names)
    const view = manifest && (await open(await standIn(manifest, fixLogs)))
    if (!view || !(await manifestFault(view.database))) return view
    await view.database.close()
    return null
  }

  /** RocksDB opens all tables or none, so each one that it refuses is left out of the next try. */
  async function withNewManifest(fixLogs: boolean): Promise<View | null> {
    const blobFiles = names.filter((name) => name.endsWith('.blob'))
    let tables = await tablesIn(folder)
    for (;;) {
      const manifest = await manifestFor(tables, blobFiles)
      const view = await open(await standIn(manifest, fixLogs), unorderedStorageAt)
      const left = tables.filter(({ name }) => !badTables.has(name))
      if (view || left.length === tables.length) return view
      tables = left
    }
  }

  // A log with fixed checksums gives more, unless its damage then stops the database from opening.
  for (const fixLogs of [true, false]) {
    const view = (await withOwnManifest(fixLogs)) ?? (await withNewManifest(fixLogs))
    if (view) return { views: [...views, view], plain, badTables, isComplete: true }
  }
  return { views, plain, badTables, isComplete: false }
}

async function newestManifest(folder: string, names: readonly string[]): Promise<Buffer | null> {
  const numberOf = (name: string): number => Number(/^MANIFEST-(\d+)$/.exec(name)?.[1] ?? 0)
  const [newest] = names.filter(numberOf).sort((a, b) => numberOf(b) - numberOf(a))
  const name = [await manifestName(folder), newest].find((name) => name && names.includes(name))
  return name ? readFile(join(dbFolder(folder), name)).catch(() => null) : null
}

async function tablesIn(folder: string): Promise<Table[]> {
  const tables: Table[] = []
  for (const { name, size } of await dataFiles(folder)) {
    if (!name.endsWith('.sst')) continue
    tables.push({ name, size, sequence: await lastSequenceOf(folder, name).catch(() => 0) })
  }
  return tables
}

async function findCores(
  database: Database,
  known: readonly Omit<StoredCore, 'storage'>[],
  storageOf: typeof storageAt,
  onFailure: (error: unknown) => null
): Promise<StoredCore[]> {
  const cores: StoredCore[] = []
  try {
    for await (const core of coresIn(database, storageOf)) cores.push(core)
  } catch (error) {
    onFailure(error)
  }
  // Where a known core's place holds another core, this is another database.
  const isElsewhere = (core: Pointer): boolean =>
    cores.some(({ corePointer }) => corePointer === core.corePointer)
  for (const core of known) {
    if (coreWithKey(cores, core.key) || isElsewhere(core)) continue
    const storage = storageOf(database, core)
    const [auth, head] = await Promise.all([
      readAuth(storage).catch(onFailure),
      readHead(storage).catch(onFailure)
    ])
    cores.push({ ...core, keyPair: auth?.keyPair, head: head ?? NO_HEAD, storage })
  }
  return cores
}

/** A bad header or footer fails every block of a blob file. This makes copies with good ones. */
async function patchBlobFiles(
  folder: string,
  names: readonly string[],
  scratch: string
): Promise<Map<string, string>> {
  const patched = new Map<string, string>()
  for (const name of names.filter((name) => name.endsWith('.blob'))) {
    const path = join(dbFolder(folder), name)
    const copy = join(scratch, name)
    try {
      const header = await readPart(path, 0, BLOB_HEADER.length)
      const footer = await readPart(path, -BLOB_FOOTER_LENGTH, BLOB_FOOTER_LENGTH)
      if (
        header.equals(BLOB_HEADER) &&
        footer.subarray(-4).equals(await maskedCrc(footer.subarray(0, -4)))
      )
        continue
      const empty = Buffer.concat([BLOB_HEADER.subarray(0, 4)], BLOB_FOOTER_LENGTH - 4)
      await makePrivateFolder(scratch)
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

/** Makes a database folder of links to the real files. */
async function layOut(
  folder: string,
  standIn: string,
  parts: { manifest: Buffer; fixLogs: boolean; patched: ReadonlyMap<string, string> }
): Promise<string> {
  const within = (name: string): string => join(dbFolder(standIn), name)
  async function place(name: string): Promise<void> {
    const path = resolve(parts.patched.get(name) ?? join(dbFolder(folder), name))
    if (parts.fixLogs && name.endsWith('.log'))
      await writeFile(within(name), await fixChecksums(await readFile(path)))
    else await symlink(path, within(name)).catch(() => copyFile(path, within(name)))
  }

  await makePrivateFolder(dbFolder(standIn))
  await onFile(standIn, writeFile(within('MANIFEST-000001'), parts.manifest))
  await onFile(standIn, writeFile(within('CURRENT'), 'MANIFEST-000001\n'))
  for (const { name } of await dataFiles(folder)) {
    await place(name).catch((error: unknown) => {
      // A file that the disk cannot read counts as lost.
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EIO') throw fileError(error, standIn)
    })
  }
  return standIn
}

/**
 * The data files that may hold a later head than those with `signatures`: a bad table or a damaged
 * log, unless one of those heads was logged after the damage.
 */
export async function filesThatMayHideLater(
  folder: string,
  badTables: ReadonlySet<string>,
  signatures: readonly Buffer[]
): Promise<DataFile[]> {
  const files = await dataFiles(folder)
  let unread = [...badTables].map(
    (name) => files.find((file) => file.name === name) ?? { name, size: 0 }
  )
  // The boundary between two records can cut only one of these.
  const halves = signatures.flatMap((signature) => [
    signature.subarray(0, 32),
    signature.subarray(32)
  ])
  const logs = files.filter(({ name }) => name.endsWith('.log'))
  for (const file of logs.sort((a, b) => parseInt(a.name) - parseInt(b.name))) {
    const log = await readFile(join(dbFolder(folder), file.name)).catch(() => null)
    const damage = log ? await lastDamageIn(log) : 0
    if (halves.some((half) => log?.includes(half, damage))) unread = []
    else if (damage !== undefined) unread.push(file)
  }
  return unread
}
