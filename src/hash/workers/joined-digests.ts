// Algorithms and their digests as they cross between threads: in two strings, with commas between,
// which costs a fraction of what lists and objects do.
import { loadEngines, type Engines } from '../hasher.js'
import type { Hashes } from '../hashes.js'

/** The engines that the last content needed. */
let loaded: { names: string; engines: Engines } | undefined

/** It waits only when the algorithms change. */
export function digestsOf(bytes: Uint8Array, names: string): string | Promise<string> {
  if (names === loaded?.names) return Object.values(loaded.engines.digest(bytes)).join()
  return loadEngines(names ? names.split(',') : []).then((engines) => {
    loaded = { names, engines }
    return digestsOf(bytes, names)
  })
}

export function hashesIn(digests: string, names: readonly string[]): Hashes {
  const hashes: Record<string, string> = {}
  const values = digests.split(',')
  for (let at = 0; at < names.length; at++) hashes[names[at]!] = values[at]!
  return hashes
}
