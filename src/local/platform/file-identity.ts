// Telling a file from a copy of it, with whatever its file system keeps from one mount to the next.
import { type BigIntStats } from 'node:fs'
import { link, rm, stat, statfs } from 'node:fs/promises'
import { dirname, relative, resolve } from 'node:path'
import { unlessAbsent } from '../../util/errors.js'
import { temporaryPath } from '../temporary.js'
import { realListedPath } from './listed-path.js'

/** Only the parts that the file system keeps are set. */
export interface FileIdentity {
  readonly inode?: string
  /** When the file was created, in nanoseconds. */
  readonly born?: string
}

export function statExactly(path: string): Promise<BigIntStats | null> {
  return unlessAbsent(path, stat(path, { bigint: true }))
}

/** Where a system gives no creation times, Node has 0 or the time of the last change or write. */
export function haveBirthTimes(files: readonly (BigIntStats | null)[]): boolean {
  return files.some((file) => file && file.birthtimeNs > 0 && !isBornAtLastChange(file))
}

function isBornAtLastChange({ birthtimeNs, ctimeNs, mtimeNs }: BigIntStats): boolean {
  return birthtimeNs === ctimeNs || birthtimeNs === mtimeNs
}

/** Whether a folder's creation time is real. A new folder's times are alike, so those above it tell. */
export async function hasBirthTime(folder: string): Promise<boolean> {
  let path = resolve(folder)
  let stats = await stat(path, { bigint: true })
  if (stats.birthtimeNs <= 0) return false
  while (isBornAtLastChange(stats)) {
    if (dirname(path) === path) return false
    path = dirname(path)
    stats = await stat(path, { bigint: true })
  }
  return true
}

/** Linux numbers the files anew at each mount of a disk without hard links, such as exFAT. */
export async function keepsInodes(file: string): Promise<boolean> {
  if (process.platform !== 'linux') return true
  const twin = temporaryPath(dirname(file))
  try {
    await link(file, twin)
    return (await statExactly(file))?.ino === (await statExactly(twin))?.ino
  } catch {
    return false
  } finally {
    await rm(twin, { force: true })
  }
}

export function isSameFile({ inode, born }: FileIdentity, file: BigIntStats): boolean {
  return (!inode || inode === String(file.ino)) && (!born || born === String(file.birthtimeNs))
}

const SECOND = 1_000_000_000n

/** Whether `file` was created after `other` was last written. FAT rounds that time down to 2 s. */
export function isBornAfter(file: BigIntStats, other: BigIntStats): boolean {
  const rounding = other.mtimeNs % (2n * SECOND) === 0n ? 2n * SECOND : SECOND / 100n
  return file.birthtimeNs > other.mtimeNs + rounding
}

/** The kind and size of a folder's disk, and the folder's path on it, wherever that is mounted. */
export async function placeOnDisk(folder: string): Promise<string> {
  const real = await realListedPath(folder)
  const { dev } = await stat(real)
  let top = real
  while (dirname(top) !== top && (await stat(dirname(top))).dev === dev) top = dirname(top)
  const { type, blocks } = await statfs(real)
  return `${type} ${blocks} ${relative(top, real)}`
}

/** What stays the same of a folder, and differs in a copy, even on a disk that keeps no inodes. */
export async function lastingIdentity(folder: string): Promise<string> {
  if (!(await hasBirthTime(folder))) return placeOnDisk(folder)
  const stats = await stat(folder, { bigint: true })
  // Some tools on Windows and macOS copy a creation time, and there the inode numbers last.
  return `${stats.birthtimeNs}${process.platform === 'linux' ? '' : ` ${stats.ino}`}`
}
