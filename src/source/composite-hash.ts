import { fileAt } from '../drive/hash-entry.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { getAlgorithm } from '../hash/algorithms.js'
import { hashBytes } from '../hash/hash-bytes.js'
import { hashPaths } from '../local/hash-paths.js'
import { HashesError, invalidArgument } from '../util/errors.js'
import type { TaskOptions } from '../util/progress.js'

/** A local path, or an entry of a drive. */
export type CompositeMember = string | { readonly drive: HashedDrive; readonly path: string }

/**
 * One id for an ordered set of files: the hash of their lower-case hex digests, joined.
 * An entry's digest comes from its metadata alone.
 */
export async function compositeHash(
  members: readonly CompositeMember[],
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
    if (typeof member !== 'string') joined += await recorded(member.drive, member.path, name)
    else if (local.has(member)) joined += local.get(member)!
    else throw invalidArgument('is a folder; name the files of a composite, in their order', member)
  }
  return (await hashBytes(joined, { hashes: [name] })).hashes[name]!
}

async function recorded(drive: HashedDrive, path: string, name: string): Promise<string> {
  const digest = (await fileAt(drive, path)).hashes[name]
  if (digest) return digest
  const reason = `has no recorded ${name}; add it with a backfill (backfill --hash ${name})`
  throw new HashesError('UNVERIFIABLE', reason, { path, algorithm: name })
}
