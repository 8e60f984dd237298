import { Drive } from '../cores/drive.js'
import { keyOf } from '../cores/entries/entry.js'
import { hasFilesUnder } from '../cores/entries/listing.js'
import { notFoundError, withWriteErrors } from '../cores/errors.js'
import { linkShorterPeers } from '../cores/internals/peers.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import { checkoutWhole, noteCommit } from '../cores/peers/whole-version.js'
import type { Hypercore } from '../cores/types.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import { verifyAll, type VerifyResult } from '../drive/verify/verify.js'
import { writersIndex } from '../find/open-index.js'
import { abortable, markHandled, noop } from '../util/async.js'
import { settledWithin } from '../util/deadline.js'
import { HashesError, invalidArgument } from '../util/errors.js'
import { type TaskOptions } from '../util/progress.js'
import { downloadList, downloadRange, hasEarlierList } from './download-list.js'
import { follow } from './follow.js'
import { Guards, type ShareOptions } from './guards.js'
import type { SwarmOptions } from './options.js'
import { Swarm } from './swarm.js'

/** Options of `clone`. */
export interface CloneOptions extends ShareOptions, TaskOptions {
  /** Take the list of files and their hashes, and no content. Nothing is yielded. */
  readonly metadataOnly?: boolean
  /** The folder or file whose content to take. The list of files is always taken whole. */
  readonly path?: string
  /** Stay until the signal fires, take each new version, and seed. Only what changes is yielded. */
  readonly follow?: boolean
}

/** Downloads the latest version of a drive, verifying each file as it arrives. It resumes. */
export async function* clone(
  hashed: HashedDrive,
  options: CloneOptions = {}
): AsyncGenerator<VerifyResult> {
  const drive = Drive.of(hashed)
  const { metadataOnly } = options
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
  if (drive.core.length > 0) await withWriteErrors(drive, noteCommit(drive.core))
  const stopLinking = linkShorterPeers(() => drive.blobs?.core)
  try {
    yield* (options.follow ? follow : cloneOnce)(drive, root, options)
  } finally {
    stopLinking()
  }
}

async function* cloneOnce(
  drive: Drive,
  root: string,
  given: CloneOptions
): AsyncGenerator<VerifyResult> {
  const { core } = drive
  const stop = new AbortController()
  const signal = AbortSignal.any([stop.signal, ...(given.signal ? [given.signal] : [])])
  const options = { ...given, signal, timeout: given.timeout ?? DEFAULT_TIMEOUT }
  const onDiverged = (error: HashesError): void => stop.abort(error)
  const guard = new Guards({ onDiverged }, (work) => work(drive)).guard(drive)
  const swarm = await Swarm.of(drive, options)
  let index = Promise.resolve()
  let whole: Drive | undefined
  try {
    await swarm.synchronized(core, options)
    await abortable(settledWithin(options.timeout, guard.compared()), signal)
    signal.throwIfAborted()
    if (core.length === 0) {
      const reason = 'the peers have nothing of this drive yet; try again later'
      throw new HashesError('NOT_FOUND', reason, { path: core.id })
    }
    const isNewest = await downloadList(drive, options)
    // Peers that lack the newest list may still have the files of an earlier one.
    if (!isNewest && (!hasEarlierList(core) || core.peers.length === 0)) throw listCutError(core)
    // Opening the content core is what marks the store as this drive's.
    await drive.hyperdrive.getBlobs()
    if (!options.metadataOnly) {
      whole = await checkoutWhole(drive)
      if (root === '/') index = markHandled(copyIndex(drive, options))
      else if (!(await hasFilesUnder(whole, root))) throw notFoundError(root)
      yield* verifyAll(whole, root, { ...options, wait: true })
      await abortable(index, signal)
    }
    if (!isNewest) throw listCutError(core)
  } finally {
    stop.abort()
    await index.catch(noop)
    await whole?.close()
    await swarm.close()
    guard.stop()
  }
}

function listCutError({ id, length }: Hypercore): HashesError {
  const reason = `the peers stopped sending the drive's list of files before version ${length}; run this again to resume`
  return new HashesError('REQUEST_TIMEOUT', reason, { path: id })
}

/** Copies the writer's index, which speeds up `fetch` from this clone. A timeout is ignored. */
async function copyIndex(drive: Drive, options: SwarmOptions): Promise<void> {
  const index = drive.core.peers.length > 0 ? await writersIndex(drive, options) : null
  if (index) await downloadRange(index.core, { start: 0, end: index.core.length }, options)
}
