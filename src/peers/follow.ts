import { steadyTime } from '#runtime'
import { once } from 'node:events'
import { isStored } from '../cores/content/content.js'
import type { Download } from '../cores/core-types.js'
import { Drive } from '../cores/drive.js'
import { isSymlink, type DriveFile } from '../cores/entries/file.js'
import { isAtOrBelow } from '../cores/entries/keys.js'
import { emptyPaths, filesUnder } from '../cores/entries/listing.js'
import { storedWrites } from '../cores/entries/writes.js'
import { closedError } from '../cores/errors.js'
import { PeerWait } from '../cores/peers/waiting.js'
import { checkoutWhole } from '../cores/peers/whole-version.js'
import type { Hypercore } from '../cores/types.js'
import { withWriteErrors } from '../cores/writable.js'
import { verifyBatch, type VerifyResult } from '../drive/verify/verify.js'
import { canPublish } from '../find/index-core.js'
import { openIndex } from '../find/open-index.js'
import { noop } from '../util/async.js'
import { batches, oneByOne } from '../util/batches.js'
import { within } from '../util/deadline.js'
import { codeOf, messageOf } from '../util/errors.js'
import { BATCH_FILES, mapBatches } from '../util/many-files.js'
import type { FileTask } from '../util/progress.js'
import type { Counts } from '../util/runs.js'
import { cloneRun, type CloneOptions } from './clone-options.js'
import { seederKeys } from './dht.js'
import { downloadList, hasEarlierList } from './download-list.js'
import { Failures, isFaulty } from './failures.js'
import { Guards } from './guards.js'
import { OldContent } from './old-content.js'
import { startSeeding } from './seeding.js'
import { StoreWatch } from './store-watch.js'
import { firstPeer, Swarm } from './swarm.js'

// A clone that stays: it takes each new version, verifies what has changed, and seeds what it has.

/** How far the content has been taken. It is kept with the drive, so a restart costs nothing. */
interface Followed {
  readonly fork: number
  /** The paths that it takes, with a NUL between each two. */
  readonly root: string
  /** Every file up to this version has been verified, or else was not to be had. */
  readonly version: number
  /** The files that were not to be had were all written after this version. */
  readonly lackingSince?: number
}

export const FOLLOWED = 'hyperdrive-hashes/followed'
const IDLE_MS = 1000
/** What the peers lacked is asked for again this often, and whenever a peer arrives. */
const RETRY_MS = 60_000
/** A retry holds up newer versions, so it gives up sooner. */
const RETRY_TIMEOUT = 5000

export async function* follow(
  drive: Drive,
  roots: readonly string[],
  watch: StoreWatch,
  options: CloneOptions
): AsyncGenerator<VerifyResult> {
  const { core } = drive
  const { signal, onNote } = options
  const failures = await Failures.read(drive)
  const guards = new Guards(
    options,
    (work) => work(drive),
    // A disk that is full shows at the next download.
    (core, index) => void failures.addBlock(core, index).catch(noop)
  )
  const keyPair = await seederKeys(drive)
  const seeding = await startSeeding(drive, guards)
  const swarm = await Swarm.join(
    core.discoveryKey,
    { keyPair, keepsLooking: true, replicate: seeding.replicate },
    options
  )
  const follower = new Follower(drive, roots, { swarm, watch, failures }, options)
  const oldContent = new OldContent(drive, options)
  try {
    onNote?.(`following, and seeding as ${keyPair.publicKey.toString('hex')}`)
    firstPeer(core, { ...options, signal: follower.signal }).catch((error: unknown) => {
      if (codeOf(error) === 'REQUEST_TIMEOUT') onNote?.(`${messageOf(error)}; still looking`)
    })
    yield* drive.recorded({ ...cloneRun(options), onlyIfBusy: true }, failures.verifyAgain(options))
    for (let known = core.contiguousLength; ;) {
      const { length } = core
      const isNews = length !== known && core.peers.length > 0
      if (isNews) known = length
      let hasResults = false
      const run = cloneRun(options)
      const isOk = (counts: Counts): boolean => {
        const isIdle = !isNews && Object.keys(counts).length === 0
        return isIdle || (run.isOk(counts) && follower.hasAllOf(length))
      }
      const round = drive.recorded({ ...run, isOk, onlyIfBusy: !isNews }, follower.catchUp())
      for await (const result of round) {
        hasResults = true
        yield result
      }
      await oldContent.pruneIfDue(hasResults)
      if (core.length === length) await nextAppend(core, signal)
    }
  } finally {
    follower.close()
    await swarm.close()
    await seeding.stop()
    await guards.reported()
  }
}

/** Ends after a second in any case, since peers come and go without one. */
async function nextAppend(core: Hypercore, signal?: AbortSignal): Promise<void> {
  const idle = (): Error => new Error('idle')
  await within(IDLE_MS, signal, idle, (stop) => once(core, 'append', { signal: stop })).catch(noop)
  signal?.throwIfAborted()
  if (core.closing) throw closedError()
}

class Follower {
  readonly #stop = new AbortController()
  readonly signal = this.#stop.signal
  #followed: Followed | undefined
  #index: Download | undefined
  #told = 0
  #retriedAt = -Infinity

  constructor(
    private readonly drive: Drive,
    private readonly roots: readonly string[],
    private readonly uses: { swarm: Swarm; watch: StoreWatch; failures: Failures },
    private readonly options: CloneOptions
  ) {}

  async *catchUp(): AsyncGenerator<VerifyResult> {
    const { drive, options } = this
    const { core } = drive
    if (core.peers.length === 0) return
    const isNewest = await downloadList(drive, options)
    if (core.length === 0 || !(isNewest || hasEarlierList(core))) return
    await drive.hyperdrive.getBlobs()
    let { contiguousLength: version } = core
    if (!options.metadataOnly) {
      await this.#followIndex()
      version = yield* this.#takeContent()
    }
    if (version === this.#told) return
    this.#told = version
    // Whoever reads this may go and count the copies.
    await this.uses.swarm.announced(options).catch(noop)
    const lacks = this.#followed?.lackingSince ? ', but for files that the peers have not sent' : ''
    options.onNote?.(`version ${version} is here${lacks}`)
  }

  hasAllOf(version: number): boolean {
    return this.#told >= version && this.#followed?.lackingSince === undefined
  }

  close(): void {
    this.#stop.abort()
    this.#index?.destroy()
  }

  /** The writer's index speeds up `fetch` from this clone. */
  async #followIndex(): Promise<void> {
    if (this.#index || this.roots[0] !== '/' || !canPublish(this.drive.core)) return
    const { core } = await openIndex(this.drive, 'published')
    this.uses.watch.watch(core)
    this.#index = core.download({ start: 0, end: -1 })
  }

  /** Returns the version that it has reached. */
  async *#takeContent(): AsyncGenerator<VerifyResult, number> {
    const { drive } = this
    const { swarm } = this.uses
    const { fork, contiguousLength } = drive.core
    const before = await this.#readFollowed()
    const isRetryDue = this.#retriedAt < Math.max(swarm.lastArrival, steadyTime() - RETRY_MS)
    const retrySince = isRetryDue ? before.lackingSince : undefined
    if (before.version === contiguousLength && retrySince === undefined) return before.version

    const whole = await checkoutWhole(drive)
    try {
      if (isRetryDue) this.#retriedAt = steadyTime()
      const gotOld =
        retrySince !== undefined && (yield* this.#retry(whole, retrySince, before.version))
      const gotNew = yield* this.#takeChanges(whole, before.version)
      const lackingSince =
        (gotOld ? undefined : before.lackingSince) ?? (gotNew ? undefined : before.version)
      this.#followed = { ...before, version: whole.version, lackingSince }
      const noted = drive.core.setUserData(FOLLOWED, Buffer.from(JSON.stringify(this.#followed)))
      await withWriteErrors(drive, noted)
      return whole.version
    } catch (error) {
      // The writer has given up this version, and the next round starts from its new fork.
      if (drive.core.fork !== fork) return this.#told
      throw error
    } finally {
      await whole.close()
    }
  }

  /** Returns whether all could be had. */
  async *#takeChanges(whole: Drive, since: number): AsyncGenerator<VerifyResult, boolean> {
    const { roots, options, drive } = this
    for (const path of since === 1 ? await emptyPaths(whole, options.path ?? []) : [])
      options.onNote?.(`${path}: the drive has no files there yet; check the path`)
    let gotAll = true
    for await (const result of this.#verify(
      whole,
      () => changedFiles(whole, roots, since),
      options.timeout
    )) {
      if (isLacking(result)) gotAll = false
      // With no peer left, every other file would be named too.
      if (!isLacking(result) || drive.core.peers.length > 0) yield result
    }
    return gotAll
  }

  /** The same for what earlier rounds could not get. A file that still fails is not named again. */
  async *#retry(whole: Drive, since: number, until: number): AsyncGenerator<VerifyResult, boolean> {
    const { roots, options } = this
    async function* lacking(): AsyncGenerator<DriveFile> {
      for await (const file of changedFiles(whole, roots, since)) {
        if (file.entry!.seq < until && !(await isStored(whole, file))) yield file
      }
    }
    let gotAll = true
    for await (const result of this.#verify(
      whole,
      lacking,
      Math.min(options.timeout ?? Infinity, RETRY_TIMEOUT)
    )) {
      if (isLacking(result)) gotAll = false
      else yield result
    }
    return gotAll
  }

  async *#verify(
    whole: Drive,
    files: () => AsyncIterable<DriveFile>,
    timeout?: number
  ): AsyncGenerator<VerifyResult> {
    const peerWait = new PeerWait({ wait: true, timeout })
    const verify = (files: DriveFile[], task: FileTask): Promise<VerifyResult[]> =>
      verifyBatch(whole, files, peerWait, task)
    const list = (): AsyncIterable<DriveFile[]> => batches(files(), BATCH_FILES)
    for await (const result of oneByOne(
      mapBatches(list, verify, this.options),
      this.options.signal
    )) {
      if (isFaulty(result)) await this.uses.failures.addFile(result.path)
      yield result
    }
  }

  async #readFollowed(): Promise<Followed> {
    const { drive } = this
    const root = this.roots.join('\0')
    const { fork } = drive.core
    this.#followed ??= JSON.parse(
      (await drive.core.getUserData(FOLLOWED))?.toString() ?? '{}'
    ) as Followed
    if (this.#followed.fork === fork && this.#followed.root === root) return this.#followed
    if (this.#followed.fork !== undefined && this.#followed.fork < fork) {
      this.options.onNote?.(
        'the writer has given up some versions, and this clone has dropped them too'
      )
    }
    return (this.#followed = { fork, root, version: 1 })
  }
}

/** The present files at and below `roots` that were written after version `since`. */
async function* changedFiles(
  drive: Drive,
  roots: readonly string[],
  since: number
): AsyncGenerator<DriveFile> {
  const isWanted = (file: DriveFile): boolean => !isSymlink(file) && file.entry!.seq >= since
  // A lookup costs several times what a step of a listing does.
  if (drive.replay || drive.version - since > since / 4) {
    for (const root of roots)
      for await (const file of filesUnder(drive, root, { wait: false }))
        if (isWanted(file)) yield file
    return
  }
  for await (const { seq, key, value } of storedWrites(
    drive.core,
    drive.version,
    undefined,
    since
  )) {
    if (!value || !roots.some((root) => isAtOrBelow(key, root))) continue
    for await (const file of filesUnder(drive, { gte: key, lt: `${key}\0` }, { wait: false })) {
      if (file.entry!.seq === seq && isWanted(file)) yield file
    }
  }
}

function isLacking({ status, damaged }: VerifyResult): boolean {
  return status === 'unavailable' && !damaged
}
