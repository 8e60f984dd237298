// The parts of `hash` that need the drive code, which its plain use must not load.
import { compositeHash, hashEntry } from '../drive/hash-entry.js'
import { openStore } from '../drive/store.js'
import { namesIn, type HashOptions } from '../local/hash-input.js'
import { fileFailure } from '../util/errors.js'
import type { Printed } from './commands/hash.js'

export async function* entryHashes(
  paths: readonly string[],
  store: string | undefined,
  options: HashOptions
): AsyncGenerator<Printed> {
  const drive = await openStore(store!)
  try {
    for (const path of paths) {
      yield await hashEntry(drive, path, options).catch((error: unknown) => ({
        path,
        error: fileFailure(error)
      }))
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
  const drive = store === undefined ? undefined : await openStore(store)
  try {
    const members = paths.map((path) => (drive ? { drive, path } : path))
    const hashes: Record<string, string> = {}
    for (const name of namesIn(options)) hashes[name] = await compositeHash(members, name, options)
    yield { path: paths.join(' + '), hashes }
  } finally {
    await drive?.close()
  }
}
