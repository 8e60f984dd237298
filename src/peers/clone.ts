import { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/entry.js'
import { filesUnder } from '../cores/entries/listing.js'
import { notFoundError } from '../cores/errors.js'
import { acceptRefusals, askForManyAtOnce } from '../cores/internals/peers.js'
import { Silence, unlessSilent } from '../cores/peers/silence.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import type { Hypercore } from '../cores/types.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { VerifyResult } from '../drive/verify.js'
import { writersIndex } from '../find/open-index.js'
import { abortable, markHandled, noop } from '../util/async.js'
import { codeOf, HashesError, invalidArgument } from '../util/errors.js'
import { Meter, type TaskOptions } from '../util/progress.js'
import { Swarm, type SwarmOptions } from './swarm.js'

/** Options of `clone`. */
export interface CloneOptions extends SwarmOptions, TaskOptions {
  /** Take the list of files and their hashes, and no content. Nothing is yielded. */
  readonly metadataOnly?: boolean
  /** The folder or file whose content to take. The list of files is always taken whole. */
  readonly path?: string
}

/** Downloads the latest version of a drive, verifying each file as it arrives. It resumes. */
export async function* clone(
  hashed: HashedDrive,
  options: CloneOptions = {}
): AsyncGenerator<VerifyResult> {
  const drive = Drive.of(hashed)
  const { timeout = DEFAULT_TIMEOUT, signal, onProgress, metadataOnly } = options
  const root = keyOf(options.path ?? '/')
  if (metadataOnly && root !== '/') {
    throw invalidArgument(
      '"path" (--path) chooses content and "metadataOnly" (--metadata-only) takes none; give only one'
    )
  }
  await drive.ready()
  if (drive.core.writable) {
    throw invalidArgument(
      'holds the original of this drive; clone it into a new folder',
      drive.folder
    )
  }
  const whyReadOnly = drive.owner?.whyReadOnly
  if (whyReadOnly) {
    // A database that is open read-only would take nothing from the peers, and not say so.
    const reason = drive.core.keyPair
      ? 'holds a copy of the original, which clone does not write to; bring it up to date from the peers (repair --peers), or clone into a new folder'
      : whyReadOnly
    throw new HashesError('READ_ONLY', reason, { path: drive.folder })
  }
  const swarm = await Swarm.join(drive, 'download', options)
  const stop = new AbortController()
  let index = Promise.resolve()
  try {
    await swarm.synchronized(options)
    await downloadAll(drive.core, drive.core.id, options)
    if (drive.core.length === 0) {
      throw new HashesError(
        'NOT_FOUND',
        'the peers have nothing of this drive yet; try again later',
        { path: drive.core.id }
      )
    }
    // Opening the content core is what marks the store as this drive's.
    await drive.hyperdrive.getBlobs()
    if (metadataOnly) return
    if (root === '/') index = markHandled(copyIndex(drive, { timeout, signal: stop.signal }))
    else await assertExists(drive, root)
    yield* hashed.verifyAll(root, { wait: true, timeout, signal, onProgress })
    await abortable(index, signal)
  } finally {
    stop.abort()
    await index.catch(noop)
    await swarm.close()
  }
}

async function assertExists(drive: Drive, path: string): Promise<void> {
  const files = filesUnder(drive, path)
  const { done } = await files.next()
  await files.return(undefined)
  if (done) throw notFoundError(path)
}

/** Copies the writer's index, which speeds up `fetch` from this clone. A timeout is ignored. */
async function copyIndex(drive: Drive, options: SwarmOptions): Promise<void> {
  const index = drive.core.peers.length > 0 ? await writersIndex(drive, options) : null
  try {
    if (index) await downloadAll(index.core, drive.core.id, options)
  } catch (error) {
    if (codeOf(error) !== 'REQUEST_TIMEOUT') throw error
  }
}

/** Downloads all of a core. It gives up when nothing has arrived for the length of the timeout. */
async function downloadAll(core: Hypercore, path: string, options: CloneOptions): Promise<void> {
  const { timeout = DEFAULT_TIMEOUT, signal } = options
  const { onBytes, done } = Meter.single(options, path, core.byteLength)
  askForManyAtOnce(core)
  acceptRefusals(core)
  const download = core.download({ start: 0, end: core.length })
  const arrived = (_: number, bytes: number): void => onBytes(bytes)
  core.on('download', arrived)
  try {
    await unlessSilent(core, download.done(), { timeout, signal })
    done()
  } catch (error) {
    if (!(error instanceof Silence)) throw error
    const reason = "the peers stopped sending the drive's list of files; run this again to resume"
    throw new HashesError('REQUEST_TIMEOUT', reason, { path })
  } finally {
    core.off('download', arrived)
    download.destroy()
  }
}
