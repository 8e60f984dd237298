import { lstat, readlink, rm, symlink } from 'node:fs/promises'
import { dirname } from 'node:path'
import type { DriveFile } from '../cores/entries/file.js'
import { fileExistsError } from '../local/atomic.js'
import { renamePath } from '../local/platform/operations.js'
import { temporaryPath } from '../local/temporary.js'
import { codeOf, fileError, HashesError, onFile, unlessAbsent } from '../util/errors.js'

export async function saveLink(
  file: DriveFile,
  { location, isNew }: { readonly location: string; readonly isNew?: boolean },
  { force, dryRun }: { readonly force?: boolean; readonly dryRun?: boolean }
): Promise<'written' | 'unchanged'> {
  const linkname = file.linkname!
  if (linkname.includes('\0')) {
    throw new HashesError('INVALID_NAME', 'is a symlink to an impossible name', { path: file.path })
  }
  if (!dryRun && (await makeLink(linkname, location))) return 'written'
  const existing = dryRun && isNew ? null : await unlessAbsent(location, lstat(location))
  if (existing?.isSymbolicLink() && (await readlink(location)) === linkname) return 'unchanged'
  if (dryRun && (!existing || force)) return 'written'
  if (!force) throw fileExistsError(location)

  const temporary = temporaryPath(dirname(location))
  await onFile(location, symlink(linkname, temporary))
  await onFile(location, renamePath(temporary, location)).finally(() =>
    rm(temporary, { force: true })
  )
  return 'written'
}

/** It is false if the name is taken. */
async function makeLink(linkname: string, location: string): Promise<boolean> {
  try {
    await symlink(linkname, location)
    return true
  } catch (error) {
    if (['EPERM', 'ENOSYS', 'ENOTSUP'].includes(codeOf(error) ?? '')) {
      const reason = `is a symlink to ${linkname}, which this disk or account cannot make; use another disk, or on Windows turn on Developer Mode`
      throw new HashesError('IO_ERROR', reason, { path: location, cause: error })
    }
    if (codeOf(error) === 'EEXIST') return false
    throw fileError(error, location)
  }
}
