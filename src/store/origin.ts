// Whether a folder is the store that was last written, or a copy of it. The marker shows a copy that
// lies elsewhere, but not a hard-linked one, or a backup that was put back over the store.
import type { BigIntStats } from 'node:fs'
import { join } from 'node:path'
import {
  haveBirthTimes,
  isBornAfter,
  isSameFile,
  keepsInodes,
  placeOnDisk,
  statExactly,
  type FileIdentity
} from '../local/platform/file-identity.js'
import { HEAD_RECORD, STORE_MARKER } from './folder.js'
import type { MarkerState } from './marker.js'
import { currentPath, dbFiles, dbFolder, manifestName } from './rocksdb/files.js'

/** The files of the original, as the head record has them. */
export interface Origin {
  readonly database: FileIdentity
  /** db/CURRENT, which RocksDB makes anew for each manifest. */
  readonly current: FileIdentity
  readonly manifest: string | undefined
  /** Stands in for the identities on a disk that keeps none. */
  readonly place?: string
}

async function filesOf(
  folder: string
): Promise<Record<'database' | 'current' | 'record', BigIntStats | null> & { hasBirths: boolean }> {
  const paths = [dbFolder(folder), currentPath(folder), join(folder, HEAD_RECORD)]
  const files = await Promise.all([...paths, join(folder, STORE_MARKER)].map(statExactly))
  const [database = null, current = null, record = null] = files
  return { database, current, record, hasBirths: haveBirthTimes(files) }
}

export async function originOf(folder: string): Promise<Origin> {
  const { database, current, hasBirths } = await filesOf(folder)
  const hasInodes = await keepsInodes(currentPath(folder))
  const identify = (file: BigIntStats | null): FileIdentity => ({
    inode: file && hasInodes ? String(file.ino) : undefined,
    born: file && hasBirths ? String(file.birthtimeNs) : undefined
  })
  return {
    database: identify(database),
    current: identify(current),
    manifest: await manifestName(folder),
    place: hasInodes || hasBirths ? undefined : await placeOnDisk(folder)
  }
}

/** A file that is lost says nothing: a damaged original is still the original. */
export async function isOriginal(
  folder: string,
  marker: MarkerState,
  origin: Origin | null | undefined
): Promise<boolean> {
  if (origin === null) return false
  const markerMayGoStale = origin !== undefined && !origin.database.inode
  if (marker === 'empty' || (marker === 'stale' && !markerMayGoStale)) return false

  const { database, current, record, hasBirths } = await filesOf(folder)
  const isRestored = (file: BigIntStats | null, written = file): boolean =>
    hasBirths && file !== null && written !== null && isBornAfter(file, written)
  // A copy that keeps times makes a file that is younger than its last change.
  if (isRestored(current) || isRestored(record)) return false
  if (!origin) return !isRestored(database, current)

  if (origin.place && origin.place !== (await placeOnDisk(folder))) return false
  if (database && !isSameFile(origin.database, database)) return false
  return !current || isSameFile(origin.current, current) || wasReopened(folder, origin)
}

/** Another program's opening makes a new manifest, and deletes the old one. Damage to CURRENT does neither. */
async function wasReopened(folder: string, origin: Origin): Promise<boolean> {
  const [named, names] = [await manifestName(folder), await dbFiles(folder)]
  return named !== origin.manifest && (names.includes(named!) || !names.includes(origin.manifest!))
}
