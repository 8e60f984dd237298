// The parts of `hash` that need the drive code, which its plain use must not load.
import { hashEntry } from '../drive/hash-entry.js'
import { namesIn, type HashOptions } from '../hash/options.js'
import { failedFile, type FileFailure, type FileHashes } from '../local/hash-paths.js'
import { compositeHash } from '../source/composite-hash.js'
import { openStore } from '../store/open-store.js'
import { fileFailure } from '../util/errors.js'

export type Printed = (Partial<FileHashes> & Pick<FileHashes, 'path' | 'hashes'>) | FileFailure

export async function* entryHashes(
  paths: readonly string[],
  store: string | undefined,
  options: HashOptions
): AsyncGenerator<Printed> {
  const drive = await openStore(store!, { readOnly: true })
  try {
    for (const path of paths) {
      const hashing = hashEntry(drive, path, options)
      yield await hashing.catch((error: unknown) => failedFile(path, fileFailure(error)))
    }
  } finally {
    await drive.close()
  }
}

export async function* compositeOf(
  paths: readonly string[],
  store: string | undefined,
  options: HashOptions
): AsyncGenerator<Printed> {
  const drive = store === undefined ? undefined : await openStore(store, { readOnly: true })
  try {
    const members = paths.map((path) => (drive ? { drive, path } : path))
    const hashes: Record<string, string> = {}
    for (const name of namesIn(options)) hashes[name] = await compositeHash(members, name, options)
    yield { path: paths.join(' + '), hashes }
  } finally {
    await drive?.close()
  }
}
