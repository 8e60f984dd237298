import { Drive } from '../cores/drive.js'
import { rootsOf } from '../cores/entries/keys.js'
import { emptyPaths } from '../cores/entries/listing.js'
import { notFoundError, writeError } from '../cores/errors.js'
import { linkShorterPeers } from '../cores/internals/peers.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import { checkoutWhole, noteCommit } from '../cores/peers/whole-version.js'
import { withWriteErrors } from '../cores/writable.js'
import { verifyAll, type VerifyResult } from '../drive/verify/verify.js'
import { writersIndex } from '../find/open-index.js'
import { fromDrive, openingFor, type DriveInput } from '../store/handle.js'
import { abortable, alsoUntil, markHandled, noop } from '../util/async.js'
import { oneByOne } from '../util/batches.js'
import { settledWithin } from '../util/deadline.js'
import { assertCount, HashesError, invalidArgument, isFailedWrite } from '../util/errors.js'
import { assertRate } from '../util/rate-limit.js'
import { cloneRun, type CloneOptions } from './clone-options.js'
import { downloadList, downloadRange, hasEarlierList } from './download-list.js'
import { follow } from './follow.js'
import { throughFullDisks } from './full-disk.js'
import { Guards } from './guards.js'
import { assertClonable, explainedBy, linkTo } from './local-source.js'
import { OldContent } from './old-content.js'
import type { SwarmOptions } from './options.js'
import { StoreWatch } from './store-watch.js'
import { Swarm } from './swarm.js'

/** Downloads the latest version of a drive, verifying each file as it arrives. It resumes. */
export async function* clone(
  target: DriveInput,
  options: CloneOptions = {}
): AsyncGenerator<VerifyResult> {
  const roots = rootsOf(options.path)
  if (options.metadataOnly && roots[0] !== '/') {
    throw invalidArgument(
      '"path" (--path) chooses content and "metadataOnly" (--metadata-only) takes none; give only one'
    )
  }
  assertRate(options.limitRate)
  assertCount(options.prune, 'prune')
  const { from, onNote } = options
  function round(onNote: CloneOptions['onNote'], source?: Drive): AsyncGenerator<VerifyResult> {
    const key = source?.core.key ?? options.key
    const opening = { ...openingFor('clone', options), key, create: key !== undefined, onNote }
    return fromDrive(target, opening, async function* (hashed) {
      const drive = Drive.of(hashed)
      const results = cloneInto(drive, roots, { ...options, onNote }, source)
      yield* drive.recorded({ ...cloneRun(options), follows: options.follow }, results)
      await new OldContent(drive, options).prune()
    })
  }
  if (from === undefined) {
    yield* options.follow ? throughFullDisks(target, round, options) : round(onNote)
    return
  }
  yield* fromDrive(from, { readOnly: true, onNote }, async function* (hashed) {
    const source = Drive.of(hashed).live
    await assertClonable(source, target, options)
    // A power cut must not take from the original what a clone has.
    await source.owner?.checkpoint()
    yield* round(onNote, source)
  })
}

export async function* cloneInto(
  drive: Drive,
  roots: readonly string[],
  given: CloneOptions,
  source?: Drive
): AsyncGenerator<VerifyResult> {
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
  const watch = new StoreWatch(drive)
  const options = alsoUntil(watch.signal, given)
  try {
    yield* options.follow
      ? follow(drive, roots, watch, options)
      : cloneOnce(drive, roots, options, source)
  } catch (error) {
    // Whatever was under way has failed in its own way.
    await drive.owner?.assertInPlace()
    watch.signal.throwIfAborted()
    throw isFailedWrite(error) ? writeError(error, drive.folder) : error
  } finally {
    watch.close()
    stopLinking()
  }
}

async function* cloneOnce(
  drive: Drive,
  roots: readonly string[],
  given: CloneOptions,
  source?: Drive
): AsyncGenerator<VerifyResult> {
  const { core } = drive
  const stop = new AbortController()
  const options = { ...alsoUntil(stop.signal, given), timeout: given.timeout ?? DEFAULT_TIMEOUT }
  const { signal } = options
  const fail = (error: HashesError): void => stop.abort(error)
  const guard = new Guards({ onDiverged: fail }, (work) => work(drive)).guard(drive)
  const peers = await (source ? linkTo(source, drive, options, fail) : Swarm.of(drive, options))
  let index = Promise.resolve()
  let whole: Drive | undefined
  try {
    await peers.synchronized(core, options)
    await abortable(settledWithin(options.timeout, guard.compared()), signal)
    signal.throwIfAborted()
    if (core.length === 0) {
      const reason = 'the peers have nothing of this drive yet; try again later'
      throw new HashesError('NOT_FOUND', reason, { path: drive.folder })
    }
    // Hypercore stores one block of a core at a time, and the index has the most, so it starts first.
    if (!options.metadataOnly && roots[0] === '/') index = markHandled(copyIndex(drive, options))
    const isNewest = await downloadList(drive, options)
    // Peers that lack the newest list may still have the files of an earlier one.
    if (!isNewest && (!hasEarlierList(core) || core.peers.length === 0))
      throw listCutError(drive, source)
    // Opening the content core is what marks the store as this drive's.
    await drive.hyperdrive.getBlobs()
    if (!options.metadataOnly) {
      whole = await checkoutWhole(drive)
      const [empty] = await emptyPaths(whole, options.path ?? [])
      if (empty) throw notFoundError(empty)
      const waiting = { ...options, wait: true, hasAllPeers: source !== undefined }
      for await (const results of verifyAll(whole, roots, waiting))
        yield* oneByOne([source ? await explainedBy(source, results) : results], signal)
      await abortable(index, signal)
    }
    if (!isNewest) throw listCutError(drive, source)
  } finally {
    stop.abort()
    await index.catch(noop)
    await whole?.close()
    await peers.close()
    guard.stop()
  }
}

function listCutError({ folder, core: { length } }: Drive, source?: Drive): HashesError {
  if (source) {
    const reason = `lacks a part of the list of files of version ${length}; update it with clone first`
    return new HashesError('BLOCK_NOT_AVAILABLE', reason, { path: source.folder })
  }
  const reason = `the peers stopped sending the drive's list of files before version ${length}; run this again to resume`
  return new HashesError('REQUEST_TIMEOUT', reason, { path: folder })
}

/** Copies the writer's index, which speeds up `fetch` from this clone. A timeout is ignored. */
async function copyIndex(drive: Drive, options: SwarmOptions): Promise<void> {
  const index = drive.core.peers.length > 0 ? await writersIndex(drive, options) : null
  if (index) await downloadRange(index.core, { start: 0, end: index.core.length }, options)
}
