// Another store on this machine, in the place of a clone's peers. The two replicate through a pipe, and no socket is opened.
import { basename, dirname, join, resolve } from 'node:path'
import { readContent } from '../cores/content/content.js'
import { Drive } from '../cores/drive.js'
import { requireFile } from '../cores/entries/resolve.js'
import { paceReading } from '../cores/internals/pace.js'
import { catchUp } from '../cores/peers/catch-up.js'
import type { VerifyResult } from '../drive/verify/verify.js'
import { realListedPath } from '../local/platform/listed-path.js'
import { pathBelow } from '../local/platform/paths.js'
import { damagedStoreError } from '../store/examine.js'
import { notAStore } from '../store/folder.js'
import type { DriveInput } from '../store/handle.js'
import { decodeKey } from '../store/open-store.js'
import { drain, noop } from '../util/async.js'
import { mapAll } from '../util/batches.js'
import { fileFailure, HashesError, invalidArgument } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { rateLimiter } from '../util/rate-limit.js'
import type { CloneOptions } from './clone-options.js'
import { Guards } from './guards.js'
import { startSeeding } from './seeding.js'
import { firstPeer, type Peers } from './swarm.js'

const LIST_DAMAGED =
  'its list of files is damaged, so it cannot be cloned; mend it with repair, or take the files that can be read with extract'

export async function assertClonable(
  source: Drive,
  target: DriveInput,
  options: CloneOptions
): Promise<void> {
  const option = (['follow', 'bootstrap'] as const).find((name) => options[name])
  if (option)
    throw invalidArgument(
      `"${option}" (--${option}) is for a key; to update a clone of a local store, run it again`
    )
  if (options.key !== undefined && !decodeKey(options.key)!.equals(source.core.key))
    throw notAStore(source.folder, 'holds another drive than that of "key"')
  const folder = typeof target === 'string' ? target : Drive.of(target).folder
  if (pathBelow(await realListedPath(source.folder), await realPathToBe(folder)) !== undefined)
    throw invalidArgument(
      'is, or lies inside, the store that is being cloned; name a folder outside it',
      folder
    )
}

/** The real path of a folder that may have yet to be made. */
async function realPathToBe(folder: string): Promise<string> {
  const path = resolve(folder)
  return realListedPath(path).catch(async () =>
    path === dirname(path) ? path : join(await realPathToBe(dirname(path)), basename(path))
  )
}

/** `stop` is called if the source cannot give its list of files, without which nothing can be cloned. */
export async function linkTo(
  source: Drive,
  drive: Drive,
  options: CloneOptions,
  stop: (error: HashesError) => void
): Promise<Peers> {
  const guards = new Guards(
    {},
    (work) => work(source),
    (core) => core === 'list' && stop(damagedStoreError(source.folder, LIST_DAMAGED))
  )
  const seeding = await startSeeding(source, guards)
  const theirs = lazy.hypercore().createProtocolStream(false)
  seeding.replicate(theirs.noiseStream)
  const ours = drive.hyperdrive.replicate(true)
  if (options.limitRate) paceReading(theirs, rateLimiter(options.limitRate))
  theirs.on('error', noop).pipe(ours.on('error', noop)).pipe(theirs)
  return {
    async synchronized(core, waiting) {
      await firstPeer(core, waiting)
      await catchUp(core, waiting)
    },
    async close() {
      await guards.reported()
      theirs.destroy()
      ours.destroy()
      await seeding.stop()
    }
  }
}

/** Of content that did not come, the source can tell why. */
export function explainedBy(source: Drive, results: VerifyResult[]): Promise<VerifyResult[]> {
  async function explain(result: VerifyResult): Promise<VerifyResult> {
    const { path } = result
    const here = { wait: false, prove: true }
    const cause = await requireFile(source, path, here)
      .then((file) => drain(readContent(source, file, here)))
      .catch(fileFailure)
    if (!cause) return result
    const reason = `${source.folder} cannot give it: ${cause.reason}`
    return {
      ...result,
      reason,
      error: new HashesError('BLOCK_NOT_AVAILABLE', reason, { path, cause })
    }
  }
  return mapAll(results, (result) =>
    result.error?.code === 'REQUEST_TIMEOUT' ? explain(result) : result
  )
}
