import { rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { Drive } from '../cores/drive.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { openReuse, type ReuseOptions } from '../extract/reuse.js'
import { Saver, type FindMatches, type Saved } from '../extract/saver.js'
import { lookUp } from '../find/find-by-hash.js'
import { parseHash, type HashQuery } from '../hash/encodings/query.js'
import type { Hashes } from '../hash/hashes.js'
import { Disk } from '../local/pipeline/disk.js'
import { sweepTemporaries, temporaryPath } from '../local/temporary.js'
import { Sources } from '../source/open.js'
import { openStore } from '../store/open-store.js'
import { codeOf, HashesError, onFile, onlyResult } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import type { SwarmOptions } from './options.js'
import { Swarm } from './swarm.js'

/** Options of `fetchByHash`. */
export interface FetchByHashOptions extends SwarmOptions, ReuseOptions, TaskOptions {
  /** Replace a file that differs. */
  readonly force?: boolean
}

/** The result of `fetchByHash`. */
export interface Fetched {
  /** In the drive. */
  readonly path: string
  /** Whether the file was downloaded. */
  readonly status: Saved
  /** In bytes. */
  readonly size: number | undefined
  /** Those that its entry records, all of which were checked. */
  readonly hashes: Hashes
}

/** Downloads the one file of a shared drive that has a hash, and checks it against that hash. */
export async function fetchByHash(
  key: string | Uint8Array,
  hash: string,
  target: string,
  options: FetchByHashOptions = {}
): Promise<Fetched> {
  const query = parseHash(hash)
  const folder = dirname(target)
  await onFile(folder, stat(folder))
  await sweepTemporaries(folder)
  // The blocks pass through a store beside the target: the system's temporary folder may be memory.
  const store = temporaryPath(folder)
  const sources = new Sources()
  let drive: HashedDrive | undefined
  let swarm: Swarm | undefined
  try {
    const findMatches = await openReuse(sources, options)
    drive = await openStore(store, { key, create: true })
    swarm = await Swarm.of(Drive.of(drive), options)
    await swarm.synchronized(drive.core, options)
    return await saveFirstGood(Drive.of(drive), query, target, findMatches, options)
  } finally {
    await swarm?.close()
    await drive?.close()
    await sources.close()
    await rm(store, { recursive: true, force: true })
  }
}

/** A hit records the digest that was asked for, and saving checks every hash that it records. */
async function saveFirstGood(
  drive: Drive,
  query: HashQuery,
  target: string,
  findMatches: FindMatches | undefined,
  options: FetchByHashOptions
): Promise<Fetched> {
  const { timeout = DEFAULT_TIMEOUT, force, signal } = options
  const waiting = { wait: true, timeout, signal }
  const saver = new Saver(drive, { force, findMatches, disk: Disk.for() })
  let failure: unknown = new HashesError('NOT_FOUND', `has no file with the hash ${query.digest}`, {
    path: drive.core.id
  })
  for await (const file of lookUp(drive, query, waiting)) {
    const { path, size, hashes } = file
    const { onBytes, done } = Meter.single(options, path, size)
    try {
      const wanted = { file, place: { location: target } }
      const status = onlyResult(await saver.save([wanted], { ...waiting, onBytes }))
      done()
      return { path, status, size, hashes }
    } catch (error) {
      // This entry recorded a false hash. Another with the same hash may be correct.
      if (codeOf(error) !== 'HASH_MISMATCH') throw error
      failure = error
    }
  }
  throw failure
}
