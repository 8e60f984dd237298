import type { Hypercore } from '../cores/types.js'
import { DEFAULT_TIMEOUT } from '../cores/waiting.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { VerifyResult } from '../drive/verify.js'
import { writersIndex } from '../lookup/open-index.js'
import { abortable } from '../util/async.js'
import { codeOf, HashesError, invalidArgument } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { Swarm, type SwarmOptions } from './swarm.js'

export interface CloneOptions extends SwarmOptions, TaskOptions {
  /** Take the list of files and their hashes, and no content. Nothing is yielded. */
  readonly metadataOnly?: boolean
}

/** Downloads the latest version of a drive, verifying each file as it arrives. It resumes. */
export async function* clone(
  drive: HashedDrive,
  options: CloneOptions = {}
): AsyncGenerator<VerifyResult> {
  const { timeout = DEFAULT_TIMEOUT, signal, onProgress } = options
  await drive.ready()
  if (drive.writable) {
    throw invalidArgument(
      'holds the original of this drive; clone it into a new folder',
      drive.corestore.storage.path
    )
  }
  const swarm = await Swarm.join(drive.drive, 'download', options)
  try {
    await swarm.synchronized(options)
    await downloadAll(drive.core, drive.id, options)
    if (drive.core.length === 0) {
      throw new HashesError(
        'NOT_FOUND',
        'the peers have nothing of this drive yet; try again later',
        { path: drive.id }
      )
    }
    // Opening the content core is what marks the store as this drive's.
    await drive.getBlobs()
    if (options.metadataOnly) return
    yield* drive.verifyAll('/', { wait: true, timeout, signal, onProgress })
    await copyIndex(drive, options)
  } finally {
    await swarm.close()
  }
}

/** Copies the writer's index, which speeds up `fetch` from this clone. A timeout is ignored. */
async function copyIndex({ drive, id }: HashedDrive, options: CloneOptions): Promise<void> {
  const index = drive.core.peers.length > 0 ? await writersIndex(drive, options) : null
  try {
    if (index) await downloadAll(index.core, id, { ...options, onProgress: undefined })
  } catch (error) {
    if (codeOf(error) !== 'REQUEST_TIMEOUT') throw error
  }
}

/** Downloads all of a core. It gives up when nothing has arrived for the length of the timeout. */
async function downloadAll(core: Hypercore, path: string, options: CloneOptions): Promise<void> {
  const { timeout = DEFAULT_TIMEOUT, signal } = options
  const { onBytes, done } = Meter.single(options, path, core.byteLength)
  const download = core.download({ start: 0, end: core.length })
  let timer: NodeJS.Timeout
  const stalled = new Promise<never>((_, reject) => {
    const reason = "the peers stopped sending the drive's list of files; run this again to resume"
    timer = setTimeout(() => reject(new HashesError('REQUEST_TIMEOUT', reason, { path })), timeout)
  })
  const arrived = (_: number, bytes: number): void => {
    timer.refresh()
    onBytes(bytes)
  }
  core.on('download', arrived)
  try {
    await abortable(Promise.race([download.done(), stalled]), signal)
    done()
  } finally {
    clearTimeout(timer!)
    core.off('download', arrived)
    download.destroy()
  }
}
