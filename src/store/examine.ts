// The read-only look that comes before any use of a store.
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { describeCause, filesAtOpen } from '../cores/damage.js'
import { collect } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { isRefusal, oneLine } from '../util/system-messages.js'
import { HEAD_RECORD } from './folder.js'
import { readHeadRecord, type HeadRecord } from './head-record.js'
import { describeUnreached, unreached } from './lineage.js'
import {
  BAD_LOG,
  coresIn,
  openDatabase,
  type Database,
  type StoredCore
} from './rocksdb/database.js'
import { dbFiles, manifestName, sizeOfDbFile, type DataFile } from './rocksdb/files.js'
import { manifestFault } from './rocksdb/lost-tables.js'

/** Damage to the store as a whole. Rot in single blocks shows only when they are read. */
export interface Damage {
  /** `record` is damage to the head record alone. `loss` is what is left after a repair. */
  readonly kind: 'database' | 'record' | 'loss'
  /** The error's reason, without the cure. */
  readonly problem: string
  readonly error: HashesError
}

interface Examined {
  /** Open read-only, for the caller to close. Null if it does not open. */
  readonly database: Database | null
  readonly cores: readonly StoredCore[]
  readonly record: HeadRecord | null
  readonly damage?: Damage
}

const ATTEMPTS = 50

/** Changes no byte, and works while another process writes. */
export async function examine(folder: string): Promise<Examined> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const before = await layoutOf(folder)
    const examined = await look(folder).catch((error: unknown) => error as Error)
    const after = await layoutOf(folder)
    // A writer that flushes or compacts in the meantime can make a sound store look damaged. If it
    // has deleted a log, we may have read neither that log nor the table that replaces it.
    const disturbed =
      examined instanceof Error || examined.damage
        ? JSON.stringify(before) !== JSON.stringify(after)
        : before.names.some((name) => name.endsWith('.log') && !after.names.includes(name))
    if (examined instanceof Error) {
      if (!disturbed) throw examined
    } else if (disturbed) await examined.database?.close()
    else return watched(examined, [...before.names, ...after.names])
    await sleep(10 * attempt)
  }
  const reason = 'another process changes it too fast for it to be read; try again later'
  throw new HashesError('STORE_LOCKED', reason, { path: folder })
}

async function layoutOf(
  folder: string
): Promise<{ names: string[]; manifest: [string?, number?] }> {
  const [names, name] = await Promise.all([dbFiles(folder), manifestName(folder)])
  return { names, manifest: name ? [name, await sizeOfDbFile(folder, name)] : [] }
}

/** Notes which files there are, so that one that goes later is not taken for damage. */
function watched(examined: Examined, names: readonly string[]): Examined {
  const { database } = examined
  if (!database) return examined
  const paths = new Set(names.map((name) => `${database.filesPath}/${name}`))
  filesAtOpen.set(database, paths)
  return examined
}

async function look(folder: string): Promise<Examined> {
  // Read first: a writer updates the record after the database, so the record is never the newer.
  const read = await readHeadRecord(folder)
  const record = read === 'damaged' ? null : read
  let database: Database | null = null
  let cores: StoredCore[] = []
  let fault: string | undefined
  for (const walRecoveryMode of [BAD_LOG.fail, BAD_LOG.stop]) {
    try {
      database = await openDatabase(folder, { readOnly: true, walRecoveryMode })
      fault ??= await manifestFault(database)
      cores = await collect(coresIn(database))
      break
    } catch (error) {
      await database?.close()
      database = null
      fault ??= faultIn(error, folder)
    }
  }

  const found = (kind: Damage['kind'], problem: string, cure: string): Examined => ({
    database,
    cores,
    record,
    damage: { kind, problem, error: damagedStoreError(folder, `${problem}; ${cure}`) }
  })
  const lost = database && record ? await unreached(cores, record.cores) : []
  const shortfall = lost.length > 0 && `data was lost: ${describeUnreached(lost, cores, record!)}`
  if (fault)
    return found(
      'database',
      [`the store is damaged (${fault})`, shortfall].filter(Boolean).join(', and '),
      CURES.repair
    )
  if (record?.entriesLost)
    return found(
      'loss',
      'a part of the list of files is lost, so the store takes no writes',
      CURES.extract
    )
  if (shortfall && record!.state === 'salvaged') return found('loss', shortfall, CURES.giveUp)
  if (shortfall) return found('database', shortfall, CURES.repair)
  if (record?.unread.length) return found('loss', describeUnread(record.unread), CURES.giveUp)
  if (read === 'damaged')
    return found('record', `${HEAD_RECORD} is damaged, so a loss could go unseen`, CURES.repair)
  return { database, cores, record }
}

const CURES = {
  repair: 'mend it with repair',
  giveUp:
    'a write would fork the drive, so run repair with a newer copy, or give up what is missing by force (adopt --force)',
  extract: 'run repair with another copy, or extract what is left and add it to a new store'
}

export function damagedStoreError(path: string, reason: string, cause?: unknown): HashesError {
  return new HashesError('STORE_DAMAGED', reason, { path, cause, damaged: true })
}

/** What is wrong with a database that does not open. A failure that is not its fault is thrown. */
export function faultIn(error: unknown, folder: string): string {
  if (error instanceof HashesError) throw error
  if (!isRefusal(error)) {
    return describeCause(error).replaceAll(join(folder, '/'), '')
  }
  throw refusedError(folder, error)
}

export function refusedError(folder: string, error: unknown): HashesError {
  const reason = `the store could not be opened (${oneLine(error)}); check its permissions, and that no other program holds its files`
  return new HashesError('IO_ERROR', reason, { path: folder, cause: error })
}

export function describeUnread(files: readonly DataFile[]): string {
  const others = files.length > 1 ? ` and ${files.length - 1} more` : ''
  return `db/${files[0]!.name}${others} of the damaged store could not be read, and may have held later versions`
}
