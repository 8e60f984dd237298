// From an open database to the drive in it.
import { isRot } from '../cores/damage.js'
import type { Hyperdrive as Drive } from '../cores/types.js'
import { noop } from '../util/async.js'
import { HashesError, messageOf } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { keepHeadRecord } from './checkpoint.js'
import { damagedStoreError, faultIn } from './examine.js'
import { notAStore } from './folder.js'
import { lockedError } from './marker.js'
import {
  coreWithKey,
  openDatabase,
  type Database,
  type DatabaseOptions,
  type StoredCore
} from './rocksdb/database.js'

const Corestore = lazy.corestore()
const Hyperdrive = lazy.hyperdrive()

type Described = Pick<StoredCore, 'key' | 'manifest' | 'alias'>

export function contentKeyOf({ key, manifest }: Omit<Described, 'alias'>): Buffer | undefined {
  return (manifest && Hyperdrive.getContentKey(manifest, key)) ?? undefined
}

/** The key of the store's own drive, or else of the one core whose content core is there too. */
export function driveAmong(cores: readonly Described[], folder: string): Buffer | undefined {
  const own = cores.find(
    ({ alias }) => alias?.name === 'db' && alias.namespace.every((byte) => byte === 0)
  )
  const drives = own ? [own] : cores.filter((core) => coreWithKey(cores, contentKeyOf(core)))
  if (drives.length > 1) throw notAStore(folder, 'holds several drives; open one with the library')
  return drives[0]?.key
}

/** Closing the drive closes the database, and so does a failure to open it. */
export async function openDrive(
  database: Database,
  key: Buffer | undefined,
  { readOnly }: { readonly readOnly: boolean }
): Promise<Drive> {
  // Corestore takes a storage in place of a path.
  const store = new Corestore(database as unknown as string, { readOnly })
  try {
    await store.ready()
    const drive = new Hyperdrive(store, key)
    await drive.ready()
    return drive
  } catch (error) {
    await store.close().catch(noop)
    await database.close().catch(noop)
    const path = database.path
    if (isRot(error))
      throw damagedStoreError(
        path,
        `the store is damaged (${faultIn(error, path)}); mend it with repair`,
        error
      )
    const reason = `its drive could not be read (${messageOf(error)}); if it is encrypted, open it with Hyperdrive and wrap that`
    throw new HashesError('IO_ERROR', reason, { path, cause: error })
  }
}

interface WriteOptions extends Pick<DatabaseOptions, 'allowBackup'> {
  /** The drive takes blocks from peers, and none from us. */
  readonly readOnly?: boolean
  /** Work that must be done before the head record is written again. */
  readonly prepare?: (drive: Drive) => Promise<void>
}

/** Opens the database for writing. Call it only once `examine` has found no damage to the database. */
export async function openForWriting(
  folder: string,
  key: Buffer | undefined,
  { readOnly = false, allowBackup, prepare }: WriteOptions = {}
): Promise<Drive> {
  const database = await openDatabase(folder, { allowBackup }).catch((error: unknown) => {
    if (/could not be locked|lock hold|While lock/i.test(messageOf(error)))
      throw lockedError(folder)
    const reason = `the store could not be opened for writing (${messageOf(error)}); check the free space and its permissions`
    throw new HashesError('IO_ERROR', reason, { path: folder, cause: error })
  })
  const drive = await openDrive(database, key, { readOnly })
  try {
    await prepare?.(drive)
    await keepHeadRecord(database, drive)
    return drive
  } catch (error) {
    await drive.close().catch(noop)
    throw error
  }
}
