// Operations on files that need other calls on Windows.
import { mkdir, open, readFile, rename, stat, statfs } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { closeAfter, noop } from '../../util/async.js'
import { codeOf, onFile } from '../../util/errors.js'
import { IS_WINDOWS } from './paths.js'

const RENAME_ATTEMPTS = 30

export function exists(path: string): Promise<boolean> {
  return stat(path).then(
    () => true,
    () => false
  )
}

/** The bytes that we may still write to a folder's disk. */
export async function freeSpace(folder: string): Promise<number> {
  const { bavail, bsize } = await onFile(folder, statfs(folder))
  return bavail * bsize
}

/** Makes a folder and those above it, and says whether it is new. */
export async function makeFolder(folder: string, mode?: number): Promise<boolean> {
  // Windows refuses to make the root of a drive, even though it is there.
  if ((await stat(folder).catch(noop))?.isDirectory()) return false
  return (await onFile(folder, mkdir(folder, { recursive: true, mode }))) !== undefined
}

/** Windows renames nothing that a reader or a virus scanner has open, so there we wait a little. */
export async function renamePath(from: string, to: string): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await rename(from, to)
    } catch (error) {
      const mayBeOpen = IS_WINDOWS && ['EPERM', 'EACCES', 'EBUSY'].includes(codeOf(error) ?? '')
      if (!mayBeOpen || attempt === RENAME_ATTEMPTS) throw error
      await sleep(10 * attempt)
    }
  }
}

/** Waits until a file's bytes are on the disk. Windows syncs only a handle that may write. */
export async function syncFile(path: string): Promise<void> {
  const handle = await open(path, IS_WINDOWS ? 'r+' : 'r')
  await closeAfter(handle, () => handle.sync())
}

/** Waits until a folder's names are on the disk. Windows and some shares have no such sync. */
export async function syncFolder(path: string): Promise<void> {
  if (IS_WINDOWS) return
  const handle = await open(path)
  await closeAfter(handle, () => handle.sync()).catch((error: unknown) => {
    if (codeOf(error) !== 'EINVAL' && codeOf(error) !== 'ENOTSUP') throw error
  })
}

/** Whether a file cannot be read because it is locked, which happens only on Windows. */
export function isLockedForReading(path: string): Promise<boolean> {
  return readFile(path).then(
    () => false,
    (error: unknown) => codeOf(error) === 'EBUSY'
  )
}
