// Who may write to a store and read its secret key, and what to tell a user about that.
import { access, constants, stat } from 'node:fs/promises'
import { IS_WINDOWS } from '../local/platform/paths.js'
import { codeOf } from '../util/errors.js'
import { describeUnreached } from './lineage.js'
import { dbFolder } from './rocksdb/files.js'

export const WHY_READ_ONLY = {
  asked: 'the store was opened read-only; open it without "readOnly" to write',
  denied:
    'the store may not be written here; check its owner and mode, and how its disk is mounted',
  copied:
    'the store was copied, moved or restored, so it is read-only; if this is now the only copy that will be written, run adopt on it',
  behind:
    'so a write would fork the drive; run repair with the newest copy, or give that up by force (adopt --force)',
  diverged:
    'so it is read-only; extract what you need from the other copy and never write to that again, then adopt this one by force (adopt --force)'
}

/** Why a store that has not reached some heads may not sign, with the cure. */
export function describeRefusal(...args: Parameters<typeof describeUnreached>): string {
  const cure = args[0].some(({ diverged }) => diverged) ? 'diverged' : 'behind'
  return `${describeUnreached(...args)}, ${WHY_READ_ONLY[cure]}`
}

export async function mayWrite(paths: readonly string[]): Promise<boolean> {
  const isAllowed = (path: string): Promise<boolean> =>
    access(path, constants.W_OK).then(
      () => true,
      (error: unknown) => codeOf(error) === 'ENOENT'
    )
  return (await Promise.all(paths.map(isAllowed))).every(Boolean)
}

const ENTER_BY_ALL = 0o001

/** A warning if every user can read the database, and so the secret key. Windows has no such modes. */
export async function describeExposure(folder: string): Promise<string | undefined> {
  const folders = await Promise.all([folder, dbFolder(folder)].map((path) => stat(path)))
  if (IS_WINDOWS || !folders.every(({ mode }) => mode & ENTER_BY_ALL)) return undefined
  return `${folder}: every user of this machine can read the store's secret key, and so write to its drive; close the folder to them (chmod o-rwx), or mount its disk for yourself alone`
}
