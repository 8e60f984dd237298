// Stores that keep a folder in place, and what can happen to its files.
import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs'
import { verifyStore } from '../../dist/index.js'
import { all, folder, noise } from '../helpers.js'
import { add, newStore } from '../store/stores.js'

export const FILES = { big: noise(700_000, 1), 'd/small': noise(900, 2), empty: Buffer.alloc(0) }
export const ALL_OK = { '/big': 'ok', '/d/small': 'ok', '/empty': 'ok' }

export async function inPlace(t, files = FILES) {
  const [store, source] = [newStore(t), folder(t, files)]
  await add(store, source, { inPlace: true })
  return { store, source }
}

/** Flips a bit, and leaves the size and the mtime as they were. Gives the new bytes. */
export function rotFile(path) {
  const [{ atime, mtimeMs }, bytes] = [statSync(path), readFileSync(path)]
  bytes[bytes.length >> 1] ^= 1
  writeFileSync(path, bytes)
  utimesSync(path, atime, mtimeMs / 1000)
  return bytes
}

/** Each file's status, or the mark that says more. */
export async function verdicts(store, options) {
  const word = (result) =>
    ['damaged', 'changed', 'missing'].find((mark) => result[mark]) ?? result.status
  const results = await all(verifyStore(store, options))
  return Object.fromEntries(results.map((result) => [result.path, word(result)]))
}
