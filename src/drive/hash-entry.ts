import { getAlgorithm } from '../hash/algorithms.js'
import { pick } from '../hash/hashes.js'
import { fitRange } from '../hash/range.js'
import { digestChunks } from '../hash/stream-hasher.js'
import { hashBytes, namesIn, type HashOptions } from '../local/hash-input.js'
import { hashPaths, type FileHashes } from '../local/hash-paths.js'
import { HashesError, invalidArgument } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { boundedWait } from './availability.js'
import { readSpan } from './blob-reader.js'
import { entryAt, inspect, type DriveFile } from './entries.js'
import { notFoundError, type HashedDrive } from './hashed-drive.js'
import type { WaitOptions } from './holepunch.js'
import { digestStored, sized } from './read.js'

async function fileAt(drive: HashedDrive, path: string, options?: WaitOptions): Promise<DriveFile> {
  await drive.ready()
  const entry = await entryAt(drive.drive, path, boundedWait(drive.drive, options))
  if (!entry?.value?.blob) throw notFoundError(path)
  const file = inspect(entry)
  if (file.problem) throw file.problem
  return file
}

/** Hashes the content of an entry, or a range of it. A whole file is verified in the same pass. */
export async function hashEntry(
  hashed: HashedDrive,
  path: string,
  options: HashOptions & WaitOptions = {}
): Promise<FileHashes> {
  const { drive } = hashed
  const names = namesIn(options)
  const entry = await fileAt(hashed, path, options)
  const fetching = { ...boundedWait(drive, options), signal: options.signal }
  const file = await sized(drive, entry, fetching)
  const span = fitRange(options.range ?? {}, file.size, file.path)
  const { onBytes, done } = Meter.single(options, file.path, span.length)

  const whole = span.length === file.size
  const found = await (whole
    ? digestStored(drive, file, names, { ...fetching, onBytes })
    : digestChunks(readSpan(drive, file, span, fetching), names, { size: span.length, onBytes }))
  done()
  const hashes = pick(found.hashes, names)
  return {
    path: file.path,
    size: found.size,
    hashes,
    mtime: file.stat?.mtime,
    computedAt: new Date()
  }
}

/** A local path, or an entry of a drive. */
export type Member = string | { readonly drive: HashedDrive; readonly path: string }

/**
 * One id for an ordered set of files: the hash of their lower-case hex digests, joined.
 * An entry's digest comes from its metadata alone.
 */
export async function compositeHash(
  members: readonly Member[],
  algorithm: string,
  options: TaskOptions = {}
): Promise<string> {
  const { name } = getAlgorithm(algorithm)
  if (members.length === 0) throw invalidArgument('a composite hash needs at least one file')

  const paths = members.filter((member) => typeof member === 'string')
  const local = new Map<string, string>()
  for await (const result of hashPaths(new Set(paths), { ...options, hashes: [name] })) {
    if ('error' in result) throw result.error
    local.set(result.path, result.hashes[name]!)
  }

  let joined = ''
  for (const member of members) {
    if (typeof member === 'string' && !local.has(member)) {
      throw invalidArgument('is a folder; name the files of a composite, in their order', member)
    }
    joined += typeof member === 'string' ? local.get(member)! : await recorded(member, name)
  }
  return (await hashBytes(joined, { hashes: [name] })).hashes[name]!
}

async function recorded({ drive, path }: Exclude<Member, string>, name: string): Promise<string> {
  const digest = (await fileAt(drive, path)).hashes[name]
  if (digest) return digest
  const reason = `has no recorded ${name}; add it with backfill --hash ${name}`
  throw new HashesError('UNVERIFIABLE', reason, { path, algorithm: name })
}
