// Whether a disk keeps an executable bit. One that keeps none shows the same bit on all of its files.
import mutexify from 'mutexify/promise.js'
import { lstat, readdir, stat, statfs } from 'node:fs/promises'
import { homedir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import QuickLRU from 'quick-lru'
import { withLock } from '../../util/async.js'
import { getOrCreate } from '../../util/maps.js'
import { IS_WINDOWS } from './paths.js'

/** The numbers that statfs(2) gives for FAT and exFAT on Linux. */
const NEVER = [0x4d44, 0x2011bab0]
/** FUSE, two NTFS drivers, three of SMB, 9p, VirtualBox's shares, ISO 9660 and UDF. */
const SOMETIMES = [
  0x65735546, 0x5346544e, 0x7366746e, 0x517b, 0xff534d42, 0xfe534d42, 0x01021997, 0x786f4256,
  0x9660, 0x15013346
]
const SAMPLE = 1000

/** Returns a test for the paths of files, which looks at each disk once and writes to none. */
export function executableBitTester(): (file: string) => Promise<boolean> {
  const disks = new Map<number, boolean>()
  const folders = new QuickLRU<string, Promise<boolean>>({ maxSize: 256 })
  const lock = mutexify()
  async function test(folder: string): Promise<boolean> {
    try {
      const { dev } = await stat(folder)
      await withLock(lock(), async () =>
        disks.set(dev, disks.get(dev) ?? (await keepsBit(folder, dev)))
      )
      return disks.get(dev)!
    } catch {
      // Its files cannot be read either, and each says so.
      return false
    }
  }
  return (file) => getOrCreate(folders, dirname(file), () => test(dirname(file)))
}

async function keepsBit(folder: string, device: number): Promise<boolean> {
  if (IS_WINDOWS) return false
  if (process.platform === 'linux') {
    const type = (await statfs(folder)).type >>> 0
    if (!SOMETIMES.includes(type)) return !NEVER.includes(type)
  } else if (device === (await stat(homedir())).dev) return true
  return hasBothKinds(resolve(folder), device)
}

/** Whether some of the files near a folder are executable, and some are not. */
async function hasBothKinds(start: string, device: number): Promise<boolean> {
  const kinds = new Set<boolean>()
  const queue = new Set([start])
  for (const path of queue) {
    try {
      const stats = await (path === start ? stat(path) : lstat(path))
      if (stats.dev !== device) continue
      if (stats.isFile()) kinds.add((stats.mode & 0o100) !== 0)
      if (kinds.size === 2) return true
      if (!stats.isDirectory() || queue.size >= SAMPLE) continue
      for (const name of (await readdir(path)).slice(0, SAMPLE)) queue.add(join(path, name))
      queue.add(dirname(path))
    } catch {
      // What cannot be read is no part of the sample.
    }
  }
  return false
}
