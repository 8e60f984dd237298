import type { Stats } from 'node:fs'
import { open, rm, type FileHandle } from 'node:fs/promises'
import { basename, dirname } from 'node:path'
import type { Digested, Hashes } from '../hash/hashes.js'
import { hashesIn } from '../hash/workers/joined-digests.js'
import { copyInto, returnSlab, takeSlab } from '../hash/workers/slabs.js'
import { batches } from '../util/batches.js'
import { MiB, totalLength, type Bytes } from '../util/bytes.js'
import { fileError, HashesError, onFile } from '../util/errors.js'
import type { FileTask } from '../util/progress.js'
import { dataIn } from './holes.js'
import { inheritPermissions } from './permissions.js'
import { claimName, CREATE_FILE, type NewFile } from './pipeline/calls.js'
import { Disk, type RunBatch } from './pipeline/disk.js'
import { renamePath, syncFolder } from './platform/operations.js'
import { temporaryName, temporaryPath } from './temporary.js'

export interface FileOptions {
  readonly executable?: boolean
  readonly mtime?: number
  /** The file that it replaces, whose owner and permissions it takes. */
  readonly replaces?: Stats
  /** Whether to wait until the bytes are on the disk. */
  readonly durable?: boolean
  /** Whether to leave runs of zeros as holes. */
  readonly sparse?: boolean
}

/** Writes `chunks` under a temporary name in `folder`, lets `place` name it, and tidies up. */
export async function withTemporaryFile<T>(
  folder: string,
  chunks: Bytes,
  { executable, mtime, replaces, durable, sparse, name }: FileOptions & { readonly name: string },
  place: (temporary: string) => Promise<T>
): Promise<T> {
  const temporary = temporaryPath(folder)
  const mode = modeFor(executable) & (replaces ? 0o700 : 0o777)
  const handle = await onFile(name, open(temporary, 'wx', mode))
  try {
    try {
      let size = 0
      for await (const group of batches(chunks, 1024, MiB, (chunk) => chunk.length)) {
        await onFile(name, sparse ? writeSparse(handle, group, size) : writeGroup(handle, group))
        size += totalLength(group)
      }
      if (sparse) await onFile(name, handle.truncate(size))
      if (replaces) await onFile(name, inheritPermissions(handle, replaces, executable))
      if (mtime !== undefined) await onFile(name, handle.utimes(mtime / 1000, mtime / 1000))
      if (durable) await onFile(name, handle.datasync())
    } finally {
      await onFile(name, handle.close())
    }
    return await onFile(name, place(temporary))
  } finally {
    await rm(temporary, { force: true })
  }
}

export async function writeAll(handle: FileHandle, bytes: Uint8Array): Promise<void> {
  await writeGroup(handle, [bytes])
}

/** Writes at `position`, or else where the handle stands. */
export async function writeGroup(
  handle: FileHandle,
  group: Uint8Array[],
  position?: number
): Promise<void> {
  for (let rest = group, done = 0; totalLength(rest) > 0;) {
    const { bytesWritten } = await handle.writev(
      rest,
      position === undefined ? undefined : position + done
    )
    done += bytesWritten
    rest = bytesWritten < totalLength(rest) ? [Buffer.concat(rest).subarray(bytesWritten)] : []
  }
}

async function writeSparse(
  handle: FileHandle,
  group: Uint8Array[],
  position: number
): Promise<void> {
  const bytes = Buffer.concat(group)
  for (const [start, end] of dataIn(bytes, position))
    await writeGroup(handle, [bytes.subarray(start, end)], position + start)
}

export function fileExistsError(path: string): HashesError {
  const reason =
    'something else is already there; move it away, or replace it with the "force" option (--force)'
  return new HashesError('FILE_EXISTS', reason, { path })
}

/** Writes a file that appears whole or not at all. */
export function writeAtomically(
  target: string,
  chunks: Bytes,
  options: FileOptions & { readonly replace?: boolean } = {}
): Promise<void> {
  return withTemporaryFile(dirname(target), chunks, { ...options, name: target }, async (file) => {
    if (options.replace) await renamePath(file, target)
    else if (!(await claimName(file, target))) throw fileExistsError(target)
    if (options.durable) await syncFolder(dirname(target))
  })
}

function modeFor(executable = false): number {
  return executable ? 0o777 : 0o666
}

export interface SmallWrite extends Pick<FileOptions, 'executable' | 'mtime'>, FileTask {
  readonly target: string
  readonly chunks: readonly Uint8Array[]
  readonly names: readonly string[]
  /** Its hashes by all of `names`. With any others it is not written. */
  readonly expect?: Hashes
}

const CREATING = {
  job: CREATE_FILE,
  run: createBatch,
  sizeOf: ({ chunks }: SmallWrite) => totalLength(chunks),
  folderOf: ({ target }: SmallWrite) => dirname(target)
}

/** The same for new files of at most `SMALL_FILE` bytes, which are hashed and written by the batch. */
export function createSmallFiles(
  disk: Disk,
  writes: readonly SmallWrite[]
): Promise<(Digested | HashesError)[]> {
  return disk.add(CREATING, writes) as Promise<(Digested | HashesError)[]>
}

async function createBatch(
  writes: SmallWrite[],
  run: RunBatch<NewFile, string | null>
): Promise<(Digested | HashesError)[]> {
  const slab = takeSlab(totalLength(writes.flatMap(({ chunks }) => chunks)))
  let end = 0
  const files = writes.map(({ target, chunks, executable, mtime, names, expect }): NewFile => {
    const start = end
    for (const chunk of chunks) {
      copyInto(slab, end, chunk)
      end += chunk.length
    }
    const expected = expect && names.map((name) => expect[name]).join()
    const temporary = target.slice(0, -basename(target).length) + temporaryName()
    return [target, temporary, modeFor(executable), mtime, slab, start, end, names.join(), expected]
  })
  const outcomes = await run(files, end).finally(() => returnSlab(slab))
  return writes.map(({ target, chunks, names }, at) => {
    const outcome = outcomes[at]
    if (typeof outcome === 'string')
      return { size: totalLength(chunks), hashes: hashesIn(outcome, names) }
    return outcome ? fileError(outcome, target) : fileExistsError(target)
  })
}
