// Verifies and writes small files with blocking calls, which cost a fraction of async ones.
import { closeSync, futimesSync, linkSync, openSync, rmSync, unlinkSync, writeSync } from 'node:fs'
import { difference, type Hashes } from './hashes.js'
import { digestContents, unpack, type Packed } from './stream-jobs.js'

export interface SmallSave {
  readonly hashes: Hashes
  readonly temporary: string
  readonly target: string
  readonly executable: boolean
  readonly mtime: number | undefined
}

/**
 * Says of each file whether it was written. One that is not as recorded, is there already or meets
 * any error leaves nothing behind, and the caller's careful way then finds out why.
 */
export async function saveSmallFiles(packed: Packed<SmallSave>): Promise<boolean[]> {
  const found = await digestContents({
    ...packed,
    tasks: packed.tasks.map(({ hashes }) => Object.keys(hashes))
  })
  return packed.tasks.map(
    (save, at) => !difference(save, { hashes: found[at]! }) && write(save, unpack(packed, at))
  )
}

function write({ temporary, target, executable, mtime }: SmallSave, bytes: Uint8Array): boolean {
  try {
    const descriptor = openSync(temporary, 'wx', executable ? 0o777 : 0o666)
    try {
      for (let done = 0; done < bytes.length;) done += writeSync(descriptor, bytes, done)
      if (mtime !== undefined) futimesSync(descriptor, mtime / 1000, mtime / 1000)
    } finally {
      closeSync(descriptor)
    }
    // Unlike a rename, this never replaces a file that has appeared in the meantime.
    linkSync(temporary, target)
    unlinkSync(temporary)
    return true
  } catch {
    try {
      rmSync(temporary, { force: true })
    } catch {
      // The folder cannot be used at all.
    }
    return false
  }
}
