// The parts of `hash` that need the drive code, which its plain use must not load.
import { hashEntry } from '../drive/hash-entry.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { failedFile, type FileFailure, type FileHashes } from '../local/hash-paths.js'
import { compositeHash } from '../source/composite-hash.js'
import { fromDrive } from '../store/handle.js'
import { fileFailure } from '../util/errors.js'

export type Printed = (Partial<FileHashes> & Pick<FileHashes, 'path' | 'hashes'>) | FileFailure

export function entryHashes(
  paths: readonly string[],
  store: string | undefined,
  options: HashOptions
): AsyncGenerator<Printed> {
  return fromDrive(store!, { readOnly: true }, async function* (drive) {
    for (const path of paths) {
      const hashing = hashEntry(drive, path, options)
      yield await hashing.catch((error: unknown) => failedFile(path, fileFailure(error)))
    }
  })
}

export function compositeOf(
  paths: readonly string[],
  store: string | undefined,
  options: HashOptions
): AsyncGenerator<Printed> {
  async function* composite(drive?: HashedDrive): AsyncGenerator<Printed> {
    const members = paths.map((path) => (drive ? { drive, path } : path))
    const hashes: Record<string, string> = {}
    for (const name of namesIn(options)) hashes[name] = await compositeHash(members, name, options)
    yield { path: paths.join(' + '), hashes }
  }
  return store === undefined ? composite() : fromDrive(store, { readOnly: true }, composite)
}
