// The content that an import takes: a local file, or anything else that can be read more than once.
import { assertSize } from '../hash/hasher.js'
import type { Digested, Fingerprint } from '../hash/hashes.js'
import { digestChunks } from '../hash/stream-hasher.js'
import type { LocalFile } from '../local/pipeline/file.js'
import {
  digestFile,
  loadSmallFile,
  readFile,
  type LocalRead,
  type SmallFile
} from '../local/pipeline/read.js'
import { collect } from '../util/async.js'
import type { Bytes } from '../util/bytes.js'

export interface Incoming extends LocalFile {
  readonly kind: 'file'
  readonly executable: boolean
  /** What a catalog says of it. The content must agree, and its entry records these hashes too. */
  readonly claims?: Fingerprint
  /** Set unless it is the local file at `location`. */
  readonly read?: () => Bytes
}

/** Content that a catalog describes. It has no executable bit, and without an `mtime` no time. */
export function described(
  claims: Fingerprint,
  {
    location,
    size,
    mtime = NaN
  }: { readonly location: string; readonly size: number; readonly mtime?: number },
  read: () => Bytes
): Incoming {
  return {
    kind: 'file',
    location,
    size,
    mtimeMs: mtime,
    ctimeMs: NaN,
    executable: false,
    claims,
    read
  }
}

export async function* readIncoming(file: Incoming, task: LocalRead): AsyncGenerator<Uint8Array> {
  if (!file.read) {
    yield* readFile(file, task)
    return
  }
  let size = 0
  for await (const chunk of file.read()) {
    task.signal?.throwIfAborted()
    task.onBytes?.(chunk.length)
    size += chunk.length
    if (size > file.size) break
    yield chunk
  }
  assertSize(file.size, size, file.location)
}

export function digestIncoming(
  file: Incoming,
  names: readonly string[],
  task: LocalRead
): Promise<Digested> {
  if (!file.read) return digestFile(file, names, task)
  return digestChunks(readIncoming(file, task), names, { size: file.size })
}

/** The content and the hashes of at most `SMALL_FILE` bytes. */
export async function loadIncoming(
  file: Incoming,
  names: readonly string[],
  task: LocalRead
): Promise<SmallFile> {
  if (!file.read) return loadSmallFile(file, names, task)
  const content = Buffer.concat(await collect(readIncoming(file, task)))
  return { content, ...(await digestChunks([content], names, { size: file.size })) }
}
