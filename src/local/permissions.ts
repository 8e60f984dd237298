// The permissions of a file that takes another's place.
import type { Stats } from 'node:fs'
import type { FileHandle } from 'node:fs/promises'
import { noop } from '../util/async.js'

const GROUP = 0o070

/** The same readers and writers. If it is executable, it is so for its owner and its readers. */
export function withExecutable(mode: number, executable = false): number {
  return (mode & 0o666) | (executable ? 0o100 | ((mode & 0o044) >> 2) : 0)
}

/** Gives a new, private file the owner and mode of `old`, as far as the disk and our rights allow. */
export async function inheritPermissions(
  handle: FileHandle,
  old: Stats,
  executable?: boolean
): Promise<void> {
  await handle.chown(old.uid, old.gid).catch(() => handle.chown(-1, old.gid).catch(noop))
  // What the old group could do, another group may not.
  const mode = (await handle.stat()).gid === old.gid ? old.mode : old.mode & ~GROUP
  await handle.chmod(withExecutable(mode, executable)).catch(noop)
}
