// Verifies and writes small files with blocking calls, which cost a fraction of async ones.
import { closeSync, futimesSync, linkSync, openSync, rmSync, unlinkSync, writeSync } from 'node:fs'
import { difference, type Hashes } from '../hash/hashes.js'
import { digestContents, unpack, type Packed } from '../hash/workers/hash-jobs.js'
import { defineJob } from '../hash/workers/job.js'

export interface SmallSave {
  readonly hashes: Hashes
  readonly temporary: string
  readonly target: string
  readonly executable: boolean
  readonly mtime: number | undefined
}

/**
 * Says of each file whether it was written. One that fails its hashes, exists already or meets any
 * error leaves nothing behind. The caller then writes it with `writeAtomically`, to get the error.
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

export const SAVE_SMALL_FILES = defineJob(import.meta.url, saveSmallFiles)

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
