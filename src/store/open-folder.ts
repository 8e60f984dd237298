// Decides how a folder may be opened: made anew, for writing, read-only, or not at all.
import { mkdir, readdir, stat } from 'node:fs/promises'
import type { Hyperdrive } from '../cores/types.js'
import { isTemporary, sweepTemporaries } from '../local/temporary.js'
import { messageOf, onFile, unlessAbsent, type HashesError } from '../util/errors.js'
import { examine, type Examined } from './examine.js'
import {
  HEAD_RECORD,
  isPartOfStore,
  isStore,
  noDriveError,
  noStoreError,
  notAStore,
  SETTINGS,
  STORE_MARKER
} from './folder.js'
import { assertUnlocked, isOriginal, mayWrite, renewMarker } from './marker.js'
import { driveAmong, openDrive, openForWriting } from './open-drive.js'
import { noteOpened } from './opened.js'
import { coreWithKey } from './rocksdb/database.js'
import { hasRemains } from './rocksdb/files.js'
import { writeSettings } from './settings.js'

interface Options {
  readonly create?: boolean
  readonly key?: Buffer
  readonly hashes?: readonly string[]
  readonly readOnly?: boolean
  readonly onDamage?: (error: HashesError) => void
}

const WHY_READ_ONLY = {
  asked: 'the store was opened read-only; open it without "readOnly" to write',
  denied:
    'the store may not be written here; check its owner and mode, and how its disk is mounted',
  copied:
    'the store was copied, moved or restored, so it is read-only; if this is now the only copy that will be written, run adopt on it'
}

export async function openFolder(folder: string, options: Options): Promise<Hyperdrive> {
  if (!(await holdsData(folder))) return createStore(folder, options)
  if (!options.readOnly) await assertUnlocked(folder)

  const examined = await examine(folder)
  const { database, cores, damage } = examined
  let key: Buffer | undefined
  try {
    key = driveToOpen(examined, folder, options)
  } catch (error) {
    await database?.close()
    throw error
  }
  const signs = Boolean(coreWithKey(cores, key)?.keyPair?.secretKey)
  const barred = await whyBarred(folder, signs)
  if (!barred && !options.readOnly) {
    await database!.close()
    return openOriginal(folder, key, options)
  }

  database!.whyReadOnly = WHY_READ_ONLY[barred ?? 'asked']
  try {
    const drive = await openDrive(database!, key, { readOnly: true })
    const takesWrites = signs && !barred && !damage
    noteOpened(drive, { takesWrites, damage: damage?.error, hasOwnHashes: Boolean(options.hashes) })
    return drive
  } catch (error) {
    if (damage) throw damage.error
    // A store from an older Corestore is migrated when it is first opened, which is a write.
    const needsWrite = /read only mode/.test(messageOf((error as Error).cause))
    if (needsWrite && !barred) return openOriginal(folder, key, options)
    throw error
  }
}

/** Whether there is a store in a folder, or what is left of one. Any other content is refused. */
export async function holdsData(folder: string): Promise<boolean> {
  const stats = await unlessAbsent(folder, stat(folder))
  if (stats && !stats.isDirectory()) throw notAStore(folder, 'is a file; a store is a folder')
  const names = stats
    ? (await onFile(folder, readdir(folder))).filter((name) => !isTemporary(name))
    : []
  const has = (name: string): boolean => names.includes(name)
  const onlyHas = (...allowed: string[]): boolean => names.every((name) => allowed.includes(name))

  if (has(HEAD_RECORD) && (isStore(folder) || names.every(isPartOfStore))) return true
  // A process that was killed while it made a store leaves a marker, or a database without data.
  if (has(STORE_MARKER) && has('db')) return hasRemains(folder)
  if (names.length === 0 || (has(STORE_MARKER) && onlyHas(STORE_MARKER, SETTINGS))) return false
  // A store that has lost its marker and has no head record.
  if (isStore(folder) && (await hasRemains(folder))) return true
  throw notAStore(folder, 'is not a store, and was left untouched; name a store or a new folder')
}

async function createStore(folder: string, options: Options): Promise<Hyperdrive> {
  if (!options.create) throw noStoreError(folder)
  await onFile(folder, mkdir(folder, { recursive: true }))
  await assertUnlocked(folder)
  return openOriginal(folder, options.key, options)
}

async function openOriginal(
  folder: string,
  key: Buffer | undefined,
  { hashes }: Options
): Promise<Hyperdrive> {
  await sweepTemporaries(folder)
  if (!(await isOriginal(folder))) await renewMarker(folder)
  // With no key, the drive is about to be made.
  if (!key && hashes) await writeSettings(folder, hashes)
  const drive = await openForWriting(folder, key)
  noteOpened(drive, { takesWrites: drive.writable, hasOwnHashes: Boolean(hashes) })
  return drive
}

function driveToOpen(examined: Examined, folder: string, options: Options): Buffer | undefined {
  const { cores, damage } = examined
  const held = driveAmong(cores, folder)
  if (damage) {
    if (!held || !options.readOnly || !options.onDamage) throw damage.error
    options.onDamage(damage.error)
  }
  if (!held && !options.create) throw noDriveError(folder)
  if (held && options.key && !held.equals(options.key)) {
    throw notAStore(folder, 'holds another drive; choose a new folder')
  }
  return held ?? options.key
}

async function whyBarred(folder: string, signs: boolean): Promise<'denied' | 'copied' | undefined> {
  if (!(await mayWrite(folder))) return 'denied'
  // Two copies that both write would fork the drive. A clone cannot write, so its copy is harmless.
  return signs && !(await isOriginal(folder)) ? 'copied' : undefined
}
