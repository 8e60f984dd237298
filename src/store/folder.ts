import type { Stats } from 'node:fs'
import { chmod, readdir, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { isClutter, namesWithoutClutter } from '../local/platform/clutter.js'
import { exists, makeFolder } from '../local/platform/operations.js'
import { isTemporary } from '../local/temporary.js'
import { noop } from '../util/async.js'
import { HashesError, unlessAbsent } from '../util/errors.js'
import { dataFiles, dbFolder } from './rocksdb/files.js'

export const STORE_MARKER = 'CORESTORE'
export const HEAD_RECORD = 'head.json'
/** Only earlier releases write this. */
export const SPARE_MANIFEST = 'MANIFEST.spare'
export const SETTINGS = 'settings.json'
export const PRUNE_RECORD = 'pruned.json'
export const IN_PLACE_RECORD = 'in-place.json'
export const VERIFY_LOG = 'verified.log'
export const EVENT_LOG = 'events.log'
/** Added to the name of a store that a repair has replaced. */
export const DAMAGED_SUFFIX = '.damaged'
/** Added to the name of the store that a repair is building. */
export const BUILDING_SUFFIX = '.repairing'

/** Whether a folder is a store, even one that has lost its marker. */
export async function isStore(folder: string): Promise<boolean> {
  const [marker, db, record] = await statsIn(folder, [STORE_MARKER, 'db', HEAD_RECORD])
  // On a disk that ignores case, the package corestore has the marker's name too.
  const hasMarker = marker?.isFile() ?? false
  if (hasMarker && (db ?? record)) return true
  const hasDatabase = db !== undefined && (await isDatabase(dbFolder(folder)))
  if (record && (hasDatabase || (await exists(join(folder, SPARE_MANIFEST))))) return true
  if (!hasMarker && !hasDatabase) return false
  // One part alone counts only with nothing foreign beside it.
  return readdir(folder).then(
    (names) => names.every(isPartOfStore),
    () => false
  )
}

/** Whether a folder is a store's db/. Other programs' RocksDB databases have no SESSION_ID. */
export async function isDatabase(folder: string): Promise<boolean> {
  if (!(await exists(join(folder, 'SESSION_ID')))) return false
  return (await statsIn(folder, ['CURRENT', 'IDENTITY', 'LOCK'])).some(Boolean)
}

/** Every store and database has one of these names in it, in some case. */
export function suggestsStore(name: string): boolean {
  return /^(corestore|head\.json|session_id|db\/?)$/i.test(name)
}

function statsIn(folder: string, names: string[]): Promise<(Stats | undefined)[]> {
  return Promise.all(names.map((name) => stat(join(folder, name)).catch(() => undefined)))
}

function isPartOfStore(name: string): boolean {
  const parts = [
    'db',
    STORE_MARKER,
    HEAD_RECORD,
    SPARE_MANIFEST,
    SETTINGS,
    PRUNE_RECORD,
    IN_PLACE_RECORD,
    VERIFY_LOG,
    EVENT_LOG
  ]
  const isFromRepair = [DAMAGED_SUFFIX, BUILDING_SUFFIX].some((suffix) => name.includes(suffix))
  return (
    parts.includes(name) ||
    /^verified-\w+\.log$/.test(name) ||
    isTemporary(name) ||
    isClutter(name) ||
    isFromRepair
  )
}

/** Whether there is a store in a folder, or what is left of one. Any other content is refused. */
export async function hasStoreData(folder: string): Promise<boolean> {
  const stats = await unlessAbsent(folder, stat(folder))
  if (stats && !stats.isDirectory()) throw notAStore(folder, 'is a file; a store is a folder')
  const names = ((await namesWithoutClutter(folder)) ?? []).filter((name) => !isTemporary(name))
  const has = (name: string): boolean => names.includes(name)
  const onlyHas = (...allowed: string[]): boolean => names.every((name) => allowed.includes(name))
  const hasDataFiles = async (): Promise<boolean> => (await dataFiles(folder)).length > 0

  if (has(HEAD_RECORD) && ((await isStore(folder)) || names.every(isPartOfStore))) return true
  // A process that was killed while it made a store leaves a marker, or a database without data.
  if (has(STORE_MARKER) && has('db')) return hasDataFiles()
  if (
    names.length === 0 ||
    (has(STORE_MARKER) && onlyHas(STORE_MARKER, SETTINGS, PRUNE_RECORD, IN_PLACE_RECORD, EVENT_LOG))
  )
    return false
  // A store that has lost its marker and has no head record.
  if ((await isStore(folder)) && (await hasDataFiles())) return true
  throw notAStore(folder, 'is not a store, and was left untouched; name a store or a new folder')
}

/** A folder that only its owner may enter, as one with a secret key in it must be. */
export async function makePrivateFolder(folder: string): Promise<void> {
  await makeFolder(folder, 0o700)
}

export function isOpenToAll({ mode }: { readonly mode: number }): boolean {
  return (mode & 0o007) !== 0
}

/** An empty folder that its owner has prepared for a group keeps its mode. */
export async function makeStoreFolder(folder: string): Promise<void> {
  await makeFolder(dirname(folder))
  await makePrivateFolder(folder)
  if (!isOpenToAll(await stat(folder))) return
  await chmod(folder, 0o700).catch(noop)
}

export function notAStore(path: string, reason: string): HashesError {
  return new HashesError('NOT_A_STORE', reason, { path })
}

export function noStoreError(folder: string): HashesError {
  return notAStore(
    folder,
    'there is no store here; make one with add or clone, or if it was lost, copy a backup here and adopt it'
  )
}

export function noDriveError(folder: string): HashesError {
  return notAStore(folder, 'holds no drive yet; fill it with add or clone')
}
