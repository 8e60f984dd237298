// What the pipeline does to one file or folder. Each of these runs on a worker or on the calling thread.
// They take and give tuples and numbers, which cross between threads much faster than objects.

import { constants, type Dirent, type Stats } from 'node:fs'
import { lstat, rm } from 'node:fs/promises'
import { defineJob } from '../../hash/workers/job.js'
import { digestsOf } from '../../hash/workers/joined-digests.js'
import { noop } from '../../util/async.js'
import { codeOf, messageOf } from '../../util/errors.js'
import { renamePath } from '../platform/operations.js'
import { IS_WINDOWS } from '../platform/paths.js'
import { fromBytes, fromLatin1, onDisk } from '../raw-bytes.js'
import { isSameState, READ_FLAGS } from './file.js'
import { io } from './io.js'

interface Calls {
  readonly url: string
  readonly name: string
  readonly inputs: readonly unknown[]
}

/** The fields of an Error, which a message to another thread would drop. */
interface Failure {
  readonly message: string
}

function failureOf(error: unknown): Failure {
  return { ...(error as object), message: messageOf(error) }
}

export function errorFrom(failure: Failure): Error {
  return Object.assign(new Error(failure.message), failure)
}

export interface Answers {
  readonly outputs: unknown[]
  /** By their place among the inputs. */
  readonly failures: Map<number, Failure>
  readonly milliseconds: number
}

/** Runs one job on each of many inputs, since a message to a thread costs more than one call. */
export async function callEach<Input>(
  run: (input: Input) => unknown,
  inputs: readonly Input[]
): Promise<Answers> {
  const failures: Answers['failures'] = new Map()
  const started = performance.now()
  const outputs: unknown[] = []
  for (const input of inputs) {
    try {
      outputs.push(await run(input))
    } catch (error) {
      failures.set(outputs.length, failureOf(error))
      outputs.push(undefined)
    }
  }
  return { outputs, failures, milliseconds: performance.now() - started }
}

export async function importAndCall({ url, name, inputs }: Calls): Promise<Answers> {
  const module = (await import(url)) as Record<string, (input: unknown) => unknown>
  return callEach(module[name]!, inputs)
}

const NAMES_IN_GROUP = 64

/**
 * The names in a folder, in Latin-1, which keeps one character for each byte: they sort bytewise and
 * bad UTF-8 stays visible. Each subfolder stands alone and ends in `/`. Other names come in groups,
 * with a NUL between each two, which take a fraction of the memory.
 */
export async function listFolder(folder: string): Promise<string[]> {
  const names: string[] = []
  for (const entry of await io.readdir(onDisk(folder))) {
    const isFolder = entry.isDirectory() || (IS_WINDOWS && (await isReparsedFolder(folder, entry)))
    names.push(isFolder ? `${entry.name}/` : entry.name)
  }
  const groups: string[] = []
  let group: string[] = []
  for (const name of names.sort()) {
    if (
      group.length === NAMES_IN_GROUP ||
      (group[0] && (name.endsWith('/') || group[0].endsWith('/')))
    ) {
      groups.push(group.join('\0'))
      group = []
    }
    group.push(name)
  }
  return group.length > 0 ? [...groups, group.join('\0')] : groups
}

/** Windows lists every reparse point as a link, even a plain folder that OneDrive keeps. */
async function isReparsedFolder(folder: string, entry: Dirent): Promise<boolean> {
  if (!entry.isSymbolicLink()) return false
  return (await lstat(folder + fromLatin1(entry.name)).catch(noop))?.isDirectory() ?? false
}

/** The names in one group of a folder's listing. */
export function namesInGroup(group: string): string[] {
  return fromLatin1(group).split('\0')
}

export type Details =
  | [
      kind: 'file',
      size: number,
      mtimeMs: number,
      ctimeMs: number,
      mode: number,
      device: number,
      inode: Inode
    ]
  | [kind: 'symlink', target: string]
  | [kind: 'failed', failure: Failure]
  | [kind: 'folder' | 'other']

/** Text where a double is too short for it, and undefined where the file system gives none. */
export type Inode = number | string | undefined

/** Looks at each name of a group. */
export async function lookAt([folder, group]: readonly [folder: string, group: string]): Promise<
  Details[]
> {
  const found: Details[] = []
  for (const name of namesInGroup(group)) {
    const path = onDisk(folder + name)
    try {
      const stats = await io.lstat(path)
      found.push(
        stats.isSymbolicLink()
          ? ['symlink', fromBytes(await io.readlink(path))]
          : await detailsOf(stats, path)
      )
    } catch (error) {
      found.push(['failed', failureOf(error)])
    }
  }
  return found
}

export async function detailsOf(stats: Stats, path: string | Buffer): Promise<Details> {
  if (!stats.isFile()) return [stats.isDirectory() ? 'folder' : 'other']
  const { size, mtimeMs, ctimeMs, mode, dev, ino } = stats
  const exact = Number.isSafeInteger(ino) ? ino : (await io.statExactly(path)).ino
  return ['file', size, mtimeMs, ctimeMs, mode, dev, inodeOf(exact)]
}

export function inodeOf(ino: number | bigint): Inode {
  if (ino >= 0 && ino <= Number.MAX_SAFE_INTEGER) return Number(ino) || undefined
  // ReFS gives -1 for every number that needs more bits.
  return BigInt.asIntN(64, BigInt(ino)) === -1n ? undefined : String(ino)
}

export type SpanRead = [
  location: string,
  size: number,
  mtimeMs: number,
  ctimeMs: number,
  start: number,
  length: number,
  names: string,
  slab: Uint8Array,
  at: number
]

/** Reads into a slab, and gives the digests, or null if the file is no longer as it was seen. */
export async function digestSpan(read: SpanRead): Promise<string | null> {
  const [location, size, mtimeMs, ctimeMs, start, length, names, slab, at] = read
  const descriptor = await io.open(onDisk(location), READ_FLAGS)
  try {
    let filled = 0
    for (let count = -1; count !== 0 && filled < length; filled += count)
      count = await io.read(descriptor, slab, at + filled, length - filled, start + filled)
    if (filled < length || !isSameState({ size, mtimeMs, ctimeMs }, await io.fstat(descriptor)))
      return null
  } finally {
    await io.close(descriptor)
  }
  return digestsOf(slab.subarray(at, at + length), names)
}

export type WholeRead = [location: string, size: number, slab: Uint8Array, at: number]

/** Reads all of a regular file into a slab. It is false for a file of another size, and fails for a link. */
export async function readExactly([location, size, slab, at]: WholeRead): Promise<boolean> {
  const descriptor = await io.open(location, READ_FLAGS | (constants.O_NOFOLLOW ?? 0))
  try {
    const stats = await io.fstat(descriptor)
    if (!stats.isFile() || stats.size !== size) return false
    return size === 0 || (await io.read(descriptor, slab, at, size, 0)) === size
  } finally {
    await io.close(descriptor)
  }
}

export type NewFile = [
  target: string,
  temporary: string,
  mode: number,
  mtime: number | undefined,
  slab: Uint8Array,
  start: number,
  end: number,
  names: string,
  expected: string | undefined
]

/**
 * Writes a file that appears whole or not at all, and gives its digests, or null if the name is taken.
 * Nothing is written if they are not as expected.
 */
export async function createFile(file: NewFile): Promise<string | null> {
  const [target, temporary, mode, mtime, slab, start, end, names, expected] = file
  const bytes = slab.subarray(start, end)
  const digests = await digestsOf(bytes, names)
  if (digests !== (expected ?? digests)) return digests
  let isCreated = false
  const descriptor = await io.open(temporary, 'wx', mode)
  try {
    try {
      await io.writeFile(descriptor, bytes)
      if (mtime !== undefined) await io.futimes(descriptor, mtime / 1000, mtime / 1000)
    } finally {
      await io.close(descriptor)
    }
    isCreated = await claimName(temporary, target)
    return isCreated ? digests : null
  } finally {
    if (!isCreated) await rm(temporary, { force: true })
  }
}

/** Moves a file to its name unless that is taken, even by a process that is racing us. */
export async function claimName(temporary: string, target: string): Promise<boolean> {
  try {
    await io.link(temporary, target)
  } catch (error) {
    // FAT and some network file systems have no hard links.
    if (codeOf(error) === 'EEXIST' || (await lstat(target).catch(nullIfAbsent))) return false
    await renamePath(temporary, target)
    return true
  }
  await io.unlink(temporary)
  return true
}

export const IMPORT_AND_CALL = defineJob(import.meta.url, importAndCall)
export const LIST_FOLDER = defineJob(import.meta.url, listFolder)
export const LOOK_AT = defineJob(import.meta.url, lookAt)
export const DIGEST_SPAN = defineJob(import.meta.url, digestSpan)
export const READ_EXACTLY = defineJob(import.meta.url, readExactly)
export const CREATE_FILE = defineJob(import.meta.url, createFile)

function nullIfAbsent(error: unknown): null {
  if (codeOf(error) === 'ENOENT') return null
  throw error
}
