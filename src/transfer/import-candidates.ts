import { stat } from 'node:fs/promises'
import type { Hyperdrive } from '../cores/types.js'
import { walk, type Found, type Skip } from '../local/walk.js'
import { HashesError } from '../util/errors.js'
import type { Candidate } from './import-plan.js'

export async function skipStore(drive: Hyperdrive): Promise<Skip> {
  const store = await stat(drive.corestore.storage.path)
  return ({ dev, ino }) => ino === store.ino && dev === store.dev && ino !== 0
}

export async function* candidates(
  paths: readonly string[],
  prefix: string,
  skip: Skip
): AsyncGenerator<Candidate> {
  // One folder's names cannot collide, so only several roots need remembering.
  const claimed = paths.length > 1 ? new Map<string, string>() : null
  for (const root of paths) {
    for await (const found of walk(root, skip)) {
      const key = `${prefix === '/' ? '' : prefix}/${found.path}`
      if (found.kind === 'problem') yield { key, found }
      else if (key.includes('\\')) yield refused(key, found, BACKSLASH)
      else if (claimed?.get(key) !== found.location) yield claim(claimed, key, found)
    }
  }
}

const BACKSLASH =
  'Hyperdrive reads "\\" as "/", so this name would collide with a folder; rename it'

/** Takes a key, and marks the folders above it by their trailing slash. */
function claim(claimed: Map<string, string> | null, key: string, found: Found): Candidate {
  if (!claimed) return { key, found }
  const folders = [...key.matchAll(/(?<!^)\//g)].map(({ index }) => key.slice(0, index))
  const rival = [key, `${key}/`, ...folders].map((name) => claimed.get(name)).find(Boolean)
  if (rival)
    return refused(key, found, `collides with ${rival} at ${key}; add it elsewhere with --to`)
  claimed.set(key, found.location)
  for (const folder of folders) claimed.set(`${folder}/`, found.location)
  return { key, found }
}

function refused(key: string, { path, location }: Found, reason: string): Candidate {
  const error = new HashesError('INVALID_NAME', reason, { path: location })
  return { key, found: { kind: 'problem', path, location, error } }
}
