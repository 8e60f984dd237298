// All that the disk's threads run. Blocking calls cost a small file a fraction of async ones.
// Many threads may load this, so it imports next to nothing.

import {
  closeSync,
  constants,
  fstatSync,
  futimesSync,
  linkSync,
  lstatSync,
  opendirSync,
  openSync,
  readlinkSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
  type Stats
} from 'node:fs'
import { defineJob } from '../../hash/workers/job.js'

/** Bytes, for a name that is not UTF-8. */
type Path = string | Buffer

interface Calls {
  readonly url: string
  readonly name: string
  readonly inputs: readonly unknown[]
}

export interface Answers {
  readonly outputs: unknown[]
  /** By their place among the inputs. A message would drop the fields of an Error. */
  readonly failures: Map<number, { message: string }>
  readonly milliseconds: number
}

/** Runs one job on each of many inputs, since a message to a thread costs more than one call. */
export async function callEach({ url, name, inputs }: Calls): Promise<Answers> {
  const run = ((await import(url)) as Record<string, (input: unknown) => unknown>)[name]!
  const failures: Answers['failures'] = new Map()
  const started = performance.now()
  const outputs = inputs.map((input, at) => {
    try {
      return run(input)
    } catch (error) {
      failures.set(at, { ...(error as object), message: (error as Error).message })
      return undefined
    }
  })
  return { outputs, failures, milliseconds: performance.now() - started }
}

const NAMES_IN_GROUP = 64

/**
 * The names in a folder, in Latin-1, which keeps one character for each byte: they sort bytewise and
 * bad UTF-8 stays visible. Each subfolder stands alone and ends in `/`. Other names come in groups,
 * with a NUL between each two, which take a fraction of the memory.
 */
export function listFolder(folder: Path): string[] {
  const names: string[] = []
  const entries = opendirSync(folder, { encoding: 'latin1', bufferSize: 256 })
  try {
    for (let entry = entries.readSync(); entry; entry = entries.readSync()) {
      // Windows lists every reparse point as a link, even a plain folder that OneDrive keeps.
      const isFolder = entry.isSymbolicLink() ? isFolderIn(folder, entry.name) : entry.isDirectory()
      names.push(isFolder ? `${entry.name}/` : entry.name)
    }
  } finally {
    entries.closeSync()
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

function isFolderIn(folder: Path, name: string): boolean {
  try {
    return lstatSync(
      Buffer.concat([Buffer.from(folder), Buffer.from(name, 'latin1')])
    ).isDirectory()
  } catch {
    // The look at it that follows reports why.
    return false
  }
}

/** Tuples, which cross between threads much faster than objects. A link's target is in Latin-1. */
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
  | [kind: 'folder' | 'other']

/** Text where a double is too short for it, and undefined where the file system gives none. */
export type Inode = number | string | undefined

export function lookAt(path: Path): Details {
  return detailsOf(lstatSync(path), path)
}

export function lookThrough(path: Path): Details {
  return detailsOf(statSync(path), path)
}

function detailsOf(stats: Stats, path: Path): Details {
  if (stats.isSymbolicLink()) return ['symlink', readlinkSync(path, 'latin1')]
  if (!stats.isFile()) return [stats.isDirectory() ? 'folder' : 'other']
  const { size, mtimeMs, ctimeMs, mode, dev } = stats
  return ['file', size, mtimeMs, ctimeMs, mode, dev, inodeOf(stats, path)]
}

/** `file` is a path or a descriptor. */
export function inodeOf({ ino }: Stats, file: Path | number): Inode {
  if (Number.isSafeInteger(ino)) return ino || undefined
  const exact =
    typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true })
  // ReFS gives -1 for every number that needs more bits.
  return BigInt.asIntN(64, exact.ino) === -1n ? undefined : String(exact.ino)
}

/** Without O_NONBLOCK, a file that has just become a named pipe would hang the open. */
export const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0)

/** What shows whether a file has been written to. */
export interface FileState {
  readonly size: number
  readonly mtimeMs: number
  readonly ctimeMs: number
}

export function isSameState(a: FileState, b: FileState): boolean {
  return a.size === b.size && a.mtimeMs === b.mtimeMs && a.ctimeMs === b.ctimeMs
}

export type SpanRead = [
  path: Path,
  size: number,
  mtimeMs: number,
  ctimeMs: number,
  start: number,
  length: number,
  into: Uint8Array,
  at: number
]

/** Reads into shared memory. It is false if the file is no longer as it was seen. */
export function readSpan([
  path,
  size,
  mtimeMs,
  ctimeMs,
  start,
  length,
  into,
  at
]: SpanRead): boolean {
  const descriptor = openSync(path, READ_FLAGS)
  try {
    let filled = 0
    for (let count = -1; count !== 0 && filled < length; filled += count)
      count = readSync(descriptor, into, at + filled, length - filled, start + filled)
    return filled === length && isSameState({ size, mtimeMs, ctimeMs }, fstatSync(descriptor))
  } finally {
    closeSync(descriptor)
  }
}

export type NewFile = [
  target: string,
  temporary: string,
  mode: number,
  mtime: number | undefined,
  bytes: Uint8Array
]

/** Writes a file that appears whole or not at all. It is false if the name is taken. */
export function createFile([target, temporary, mode, mtime, bytes]: NewFile): boolean {
  const descriptor = openSync(temporary, 'wx', mode)
  try {
    try {
      writeFileSync(descriptor, bytes)
      if (mtime !== undefined) futimesSync(descriptor, mtime / 1000, mtime / 1000)
    } finally {
      closeSync(descriptor)
    }
    return claimName([temporary, target])
  } catch (error) {
    rmSync(temporary, { force: true })
    throw error
  }
}

/** Gives a file its name unless the name is taken, even by a process that is racing us. */
export function claimName([temporary, target]: [temporary: string, target: string]): boolean {
  let isFree = true
  try {
    linkSync(temporary, target)
  } catch (error) {
    // FAT and some network file systems have no hard links.
    isFree =
      (error as { code?: string }).code !== 'EEXIST' &&
      !lstatSync(target, { throwIfNoEntry: false })
    if (isFree) {
      renameSync(temporary, target)
      return true
    }
  }
  unlinkSync(temporary)
  return isFree
}

export const CALL_EACH = defineJob(import.meta.url, callEach)
export const LIST_FOLDER = defineJob(import.meta.url, listFolder)
export const LOOK_AT = defineJob(import.meta.url, lookAt)
export const LOOK_THROUGH = defineJob(import.meta.url, lookThrough)
export const READ_SPAN = defineJob(import.meta.url, readSpan)
export const CREATE_FILE = defineJob(import.meta.url, createFile)
export const CLAIM_NAME = defineJob(import.meta.url, claimName)
