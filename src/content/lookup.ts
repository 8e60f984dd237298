import { boundedWait } from '../drive/availability.js'
import { entryAt, inspect, type DriveFile } from '../drive/entries.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { Hyperdrive, WaitOptions } from '../drive/holepunch.js'
import type { ListedFile } from '../drive/list.js'
import { answers, parseHash, type HashQuery } from '../hash/query.js'
import { abortable, collect, noop } from '../util/async.js'
import { codeOf } from '../util/errors.js'
import { changesSince, HashIndex } from './hash-index.js'
import { canPublish, privateCore, publishedCore } from './index-core.js'

export interface FindOptions extends WaitOptions {
  /** Throw the index away and make it again from the drive. */
  readonly rebuild?: boolean
  readonly signal?: AbortSignal
}

/** An index stays open until its corestore closes. */
const indexes = new WeakMap<Hyperdrive, Map<string, Promise<HashIndex>>>()

async function openIndex(drive: Hyperdrive, kind: 'published' | 'private'): Promise<HashIndex> {
  const open = indexes.get(drive) ?? new Map<string, Promise<HashIndex>>()
  indexes.set(drive, open)
  if (!open.has(kind)) {
    const core = kind === 'published' ? publishedCore(drive) : Promise.resolve(privateCore(drive))
    open.set(
      kind,
      core.then((opened) => HashIndex.open(opened))
    )
  }
  return open.get(kind)!
}

/** The index that this process keeps, brought up to date. Null where it cannot keep one. */
export async function ownIndex(drive: Hyperdrive, options: FindOptions): Promise<HashIndex | null> {
  await drive.ready()
  const { core, db, corestore } = drive
  if (core.snapshotted || db.tree || corestore.readOnly || core.contiguousLength < core.length)
    return null
  if (core.length === 0 && !core.writable) return null
  const index = await openIndex(drive, core.writable && canPublish(drive) ? 'published' : 'private')
  await index.update(drive, options)
  return index
}

/** The writer's index of a drive that we do not write, with the length that peers know of. */
export async function writersIndex(
  drive: Hyperdrive,
  options: FindOptions
): Promise<HashIndex | null> {
  const { core, corestore } = drive
  if (core.writable || core.snapshotted || corestore.readOnly || !canPublish(drive)) return null
  const index = await openIndex(drive, 'published')
  const { wait, timeout } = boundedWait(drive, options)
  if (wait) {
    const patience = AbortSignal.timeout(timeout || 2 ** 31 - 1)
    await abortable(abortable(index.core.update({ wait }), patience).catch(noop), options.signal)
  }
  return index.core.length > 0 ? index : null
}

function holds(file: DriveFile, query: HashQuery): boolean {
  return file.linkname === null && answers(file.hashes, query)
}

/** Those of an index's paths whose live entry does record the digest. */
export async function* indexedFiles(
  drive: Hyperdrive,
  paths: AsyncIterable<string> | Iterable<string>,
  query: HashQuery,
  options: FindOptions
): AsyncGenerator<DriveFile> {
  for await (const path of paths) {
    const reading = entryAt(drive, path, boundedWait(drive, options)).catch(unlessInvalidName)
    const entry = await abortable(reading, options.signal)
    const file = entry?.key === path && inspect(entry)
    if (file && holds(file, query)) yield file
  }
}

function unlessInvalidName(error: unknown): null {
  if (codeOf(error) === 'INVALID_NAME') return null
  throw error
}

/** An index that cannot be read, such as one that a peer has only in part, leaves us to scan. */
async function consult(
  drive: Hyperdrive,
  index: HashIndex | null,
  { digest }: HashQuery,
  options: WaitOptions
): Promise<{ version: number | null; paths: Set<string> }> {
  try {
    const version = index && (await index.versionFor(drive, options))
    if (version !== null)
      return { version, paths: new Set(await collect(index!.pathsOf(digest, options))) }
  } catch {
    // The scan reports a store or a peer that cannot be read at all.
  }
  return { version: null, paths: new Set() }
}

/** Asks the best index there is, and then what has changed since the version that it covers. */
export async function* lookUp(
  drive: Hyperdrive,
  query: HashQuery,
  options: FindOptions
): AsyncGenerator<DriveFile> {
  const index = (await ownIndex(drive, options)) ?? (await writersIndex(drive, options))
  const wait = boundedWait(drive, options)
  const { version, paths } = await abortable(consult(drive, index, query, wait), options.signal)
  yield* indexedFiles(drive, paths, query, options)
  for await (const { left } of changesSince(drive, version, wait)) {
    options.signal?.throwIfAborted()
    const file = left && !paths.has(left.key) && inspect(left)
    if (file && holds(file, query)) yield file
  }
}

/**
 * The files that record a hash, given as bare hex, `algorithm:hex`, a multihash, a raw CID, an SRI
 * string or a `swh:1:cnt:` id. It reads no content.
 */
export async function* findByHash(
  drive: HashedDrive,
  hash: string,
  options: FindOptions = {}
): AsyncGenerator<ListedFile> {
  for await (const { path, size, hashes } of lookUp(drive.drive, parseHash(hash), options)) {
    yield { path, size: size ?? null, hashes }
  }
}
