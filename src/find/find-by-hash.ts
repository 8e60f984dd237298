import { Drive } from '../cores/drive.js'
import { entryAt } from '../cores/entries/entry.js'
import { parseEntry, type DriveFile } from '../cores/entries/file.js'
import { boundedWait } from '../cores/peers/waiting.js'
import type { ListedFile } from '../drive/list.js'
import { matchesQuery, parseHash, type HashQuery } from '../hash/encodings/query.js'
import { fromDrive, type DriveInput } from '../store/handle.js'
import { abortable, noop } from '../util/async.js'
import { codeOf } from '../util/errors.js'
import { changesSince, type HashIndex } from './hash-index.js'
import { ownIndex, storedIndex, writersIndex, type FindOptions } from './open-index.js'

/** Reading this many entries takes about half a second. */
const SLOW_SCAN = 20_000

function hasDigest(file: DriveFile, query: HashQuery): boolean {
  return file.linkname === null && matchesQuery(file.hashes, query)
}

/** Those of an index's paths whose live entry does record the digest. */
export async function* indexedFiles(
  drive: Drive,
  paths: AsyncIterable<string> | Iterable<string>,
  query: HashQuery,
  options: FindOptions
): AsyncGenerator<DriveFile> {
  for await (const path of paths) {
    const reading = entryAt(drive, path, boundedWait(drive, options)).catch(unlessInvalidName)
    const entry = await abortable(reading, options.signal)
    const file = entry?.key === path && parseEntry(entry)
    if (file && hasDigest(file, query)) yield file
  }
}

function unlessInvalidName(error: unknown): null {
  if (codeOf(error) === 'INVALID_NAME') return null
  throw error
}

/** The paths that an index gives, as they are read. If it cannot be, `version` stays null. */
async function* askIndex(
  drive: Drive,
  index: HashIndex | null,
  { digest }: HashQuery,
  { signal, ...waiting }: FindOptions,
  answer: { version: number | null; paths: Set<string> }
): AsyncGenerator<string> {
  const paths = index?.pathsOf(digest, waiting)
  try {
    const version = index && (await abortable(index.versionFor(drive, waiting), signal))
    while (version !== null) {
      const next = await abortable(paths!.next(), signal)
      if (next.done) break
      answer.paths.add(next.value)
      yield next.value
    }
    answer.version = version
  } catch {
    // The scan reports a store or a peer that cannot be read at all.
    signal?.throwIfAborted()
  } finally {
    paths?.return(undefined).catch(noop)
  }
}

/** Asks the best index there is, and then what has changed since the version that it covers. */
export async function* lookUp(
  drive: Drive,
  query: HashQuery,
  options: FindOptions
): AsyncGenerator<DriveFile> {
  const index =
    (await ownIndex(drive, options)) ??
    (await storedIndex(drive)) ??
    (await writersIndex(drive, options))
  const wait = boundedWait(drive, options)
  const answer = { version: null as number | null, paths: new Set<string>() }
  const indexed = askIndex(drive, index, query, { ...wait, signal: options.signal }, answer)
  yield* indexedFiles(drive, indexed, query, options)
  const { version, paths } = answer
  if (drive.version - (version ?? 0) > SLOW_SCAN) {
    options.onNote?.(
      'no index covers many of the files, so they are searched one by one; the "rebuild" option (find --rebuild) makes one'
    )
  }
  for await (const { left } of changesSince(drive, version, wait)) {
    options.signal?.throwIfAborted()
    const file = left && !paths.has(left.key) && parseEntry(left)
    if (file && hasDigest(file, query)) yield file
  }
}

/**
 * The files that record a hash, given as bare hex, `algorithm:hex`, a multihash, a raw CID, an SRI
 * string or a `swh:1:cnt:` id. It reads no content.
 */
export function findByHash(
  drive: DriveInput,
  hash: string,
  options: FindOptions = {}
): AsyncGenerator<ListedFile> {
  const { rebuild, onNote } = options
  return fromDrive(drive, { readOnly: !rebuild, onNote }, async function* (hashed) {
    for await (const { path, size, hashes } of lookUp(Drive.of(hashed), parseHash(hash), options))
      yield { path, size: size ?? null, hashes }
  })
}
