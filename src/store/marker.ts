// The file CORESTORE. It is the writer's lock, and it records its own inode and time, so that a copy
// of the store cannot be written by mistake.
import { access, constants, open, rename, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { temporaryPath } from '../local/temporary.js'
import { codeOf, fileError, HashesError, onFile } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { dbFolder, STORE_MARKER } from './folder.js'

const DeviceFile = lazy.deviceFile()
const extensions = lazy.fsExtensions()

const markerOf = (folder: string): string => join(folder, STORE_MARKER)

export const ONE_WRITER =
  'two copies that are both written to give the drive two histories, which its clones refuse; never write to the other copy again'

export function lockedError(path: string): HashesError {
  return new HashesError('STORE_LOCKED', 'is open in another process; wait for it or stop it', {
    path
  })
}

/** Keeps writers out until the function that it returns is called. */
export async function lockStore(folder: string): Promise<() => Promise<void>> {
  const handle = await open(markerOf(folder), 'r+').catch((error: unknown) => {
    // No writer can have the store open without a marker that it may write.
    if (['ENOENT', 'EACCES', 'EROFS', 'EPERM'].includes(codeOf(error) ?? '')) return null
    throw fileError(error, markerOf(folder))
  })
  if (!handle || extensions.tryLock(handle.fd)) return async () => handle?.close()
  await handle.close()
  throw lockedError(folder)
}

export async function assertUnlocked(folder: string): Promise<void> {
  const unlock = await lockStore(folder)
  await unlock()
}

export async function mayWrite(folder: string): Promise<boolean> {
  const allowed = (path: string): Promise<boolean> =>
    access(path, constants.W_OK).then(
      () => true,
      (error: unknown) => codeOf(error) === 'ENOENT'
    )
  return (await Promise.all([folder, markerOf(folder), dbFolder(folder)].map(allowed))).every(
    Boolean
  )
}

/** False for a store that was copied, restored or moved to another disk, or whose marker is damaged. */
export async function isOriginal(folder: string): Promise<boolean> {
  return access(markerOf(folder)).then(
    () => DeviceFile.validate(markerOf(folder)),
    () => false
  )
}

/** Without any marker, a writable open would move every file that it does not know into db/. */
export function ensureMarker(folder: string): Promise<void> {
  return onFile(markerOf(folder), writeFile(markerOf(folder), '', { flag: 'a' }))
}

/** Makes this folder the original. */
export async function renewMarker(folder: string): Promise<void> {
  const temporary = temporaryPath(folder)
  const marker = new DeviceFile(temporary)
  try {
    await onFile(
      folder,
      marker.ready().then(() => marker.close())
    )
    await onFile(folder, rename(temporary, markerOf(folder)))
  } finally {
    await rm(temporary, { force: true })
  }
}
