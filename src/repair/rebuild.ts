// Builds a new database with the cores of a damaged one.
import { randomBytes } from 'node:crypto'
import { BlockSet } from '../cores/blocks/block-set.js'
import type { Entries } from '../cores/entries/writes.js'
import { HEADER, isManifestOf } from '../cores/internals/encodings.js'
import { audit } from '../cores/proof/audit.js'
import { laterFork } from '../cores/proof/fork.js'
import { SignedTree } from '../cores/proof/signed-tree.js'
import { canPublish, isPrivateIndex, publishedManifest } from '../find/index-core.js'
import { FOLLOWED } from '../peers/follow.js'
import { copyOf } from '../store/core-copy.js'
import { damagedStoreError } from '../store/examine.js'
import { PRUNE_RECORD } from '../store/folder.js'
import { compareHeads } from '../store/lineage.js'
import { openDrive } from '../store/open-drive.js'
import { PruneRecord } from '../store/prune-record.js'
import {
  coresIn,
  coreWithKey,
  flushLog,
  NO_HEAD,
  openDatabase,
  type Database,
  type StoredCore
} from '../store/rocksdb/database.js'
import { canSign, CoreWriter } from '../store/rocksdb/raw-cores.js'
import type { Store } from '../store/store.js'
import { closeAfter, collect, concurrently, drain } from '../util/async.js'
import { oneByOne } from '../util/batches.js'
import lazy from '../util/lazy.cjs'
import { Meter } from '../util/progress.js'
import type { Comparison } from './compare-copies.js'
import { coresWithKey, type CoreCopies } from './copies.js'
import { findProvedBlock } from './find-blocks.js'
import type { RepairJob } from './job.js'
import { fillCore, planCore, type RebuiltCore } from './rebuild-core.js'
import { recordFor } from './rebuild-record.js'
import type { RepairOutcome } from './results.js'
import { assertRoom, discard, type Swap } from './swap.js'

/** Builds a new database, reads it back, and puts it in the place of the store's. */
export async function rebuildAndSwap(job: RepairJob, swap: Swap): Promise<RepairOutcome> {
  const { store, copies, key, contentKey } = job
  const site = await swap.prepare()
  try {
    const database = await openDatabase(site, {})
    const { cores, record } = await closeAfter(database, async () => {
      const cores = await new Rebuild(database, job).copyCores()
      await flushLog(database)
      return { cores, record: await recordFor(database, cores, job) }
    })
    // With no database of its own, only the record of a clean close tells how far a store had got.
    const knowsItsHead =
      coresWithKey(copies.own.views, key).length > 0 || (job.record?.state ?? 'open') !== 'open'
    await copies.close()
    await assertComplete(site, cores, job)

    const entries = coreWithKey(cores, key)
    const content = coreWithKey(cores, contentKey)
    const others = cores.filter(
      (core) => core !== entries && core !== content && core.lost.size > 0
    )
    const outcome = { key, entries, content, otherLosses: others.length }
    // A store that was salvaged before, and has gained nothing now, need not be kept twice.
    if (store.damage?.kind === 'loss' && !hasGained(cores, store)) {
      await discard(site)
      await store.beginChanges()
      const changed = record.unread.length < store.record!.unread.length
      await store.saveRecord({ ...store.record!, seen: record.seen, unread: record.unread })
      await store.examine()
      return { ...outcome, changed }
    }
    if (!knowsItsHead) await store.setOriginal(false)
    return { ...outcome, changed: true, kept: await swap.commit(site, record) }
  } catch (error) {
    if (await store.presence.isInPlace()) await swap.resume()
    throw error
  }
}

function hasGained(cores: readonly RebuiltCore[], store: Store): boolean {
  return cores.some(
    ({ key, head, mended }) =>
      mended.size > 0 || compareHeads(head, coreWithKey(store.cores, key)?.head ?? NO_HEAD) > 0
  )
}

/** Reads the new store back. It must have every block but those that no copy had. */
async function assertComplete(
  site: string,
  cores: readonly RebuiltCore[],
  { key, signal }: RepairJob
): Promise<void> {
  const database = await openDatabase(site, { readOnly: true })
  const drive = await openDrive(database, key, { readOnly: true })
  await closeAfter(drive, async () => {
    for (const { key, head, lost, inPlace } of cores) {
      const core = drive.corestore.get({ key })
      await core.ready()
      const { damaged, cause } = await audit(core, { inPlace, signal })
      if (core.length === head.length && [...damaged].every((index) => lost.has(index))) continue
      const reason =
        'the new store did not read back as it was written, so the old one was left as it is; check the disk'
      throw damagedStoreError(site, reason, cause)
    }
  })
}

class Rebuild {
  readonly #meter: Meter
  readonly #writable: boolean
  #hasSeed = false

  constructor(
    private readonly database: Database,
    private readonly job: RepairJob
  ) {
    this.#meter = new Meter(job)
    // A clone stays a clone, even when it is mended from the original.
    const [own] = coresWithKey(job.copies.own.views, job.key)
    const recorded = coreWithKey(job.record?.cores ?? [], job.key)
    this.#writable = recorded?.writable ?? (!own || Boolean(own.keyPair?.secretKey))
  }

  async copyCores(): Promise<RebuiltCore[]> {
    const { key, contentKey, copies, comparison } = this.job
    await this.#restoreSeed()
    const cores = [await this.#rebuildCore(key, comparison)]
    const drive = coreWithKey(await collect(coresIn(this.database)), key)!
    const entries = { version: drive.head.length, entryBlock: copyOf(drive).block }
    if (contentKey) cores.push(await this.#rebuildCore(contentKey, comparison, entries))

    const indexKey = await this.#restartIndex(drive)
    for (const other of this.#keysBesides([key, contentKey, indexKey])) {
      cores.push(await this.#rebuildCore(other, await copies.compare([other])))
    }
    return cores
  }

  /** The seed gives the key pair by which a plain Hyperdrive finds and writes its drive, and a seeder's id. */
  async #restoreSeed(): Promise<void> {
    const { copies, key } = this.job
    const views = [...copies.own.views, ...(this.#writable ? copies.backupViews : [])]
    let seed: Buffer | null = null
    for (const { database, cores } of views) {
      if (!this.#writable || coreWithKey(cores, key)?.keyPair)
        seed ??= await database.getSeed().catch(() => null)
    }
    this.#hasSeed = seed !== null
    await this.database.setSeed(seed ?? randomBytes(32))
  }

  /** The index is derived from the drive, so it is not copied. The writer's starts again, empty. */
  async #restartIndex(drive: StoredCore): Promise<Buffer | undefined> {
    if (!canPublish(drive)) return undefined
    const manifest = lazy.hypercore().parseManifest(await publishedManifest(drive))
    const auth = { key: lazy.hypercore().key(manifest), manifest, keyPair: drive.keyPair }
    if (drive.keyPair) {
      const [old] = coresWithKey(this.job.copies.own.views, auth.key)
      const head = { ...NO_HEAD, fork: laterFork(old?.head.fork) }
      const writer = await CoreWriter.create(this.database, auth, null)
      writer.putHead(
        (await SignedTree.open(auth, head, [() => Promise.resolve(null)]))!,
        new BlockSet()
      )
      await writer.close()
    }
    return auth.key
  }

  /** The cores that an app keeps in the same store. */
  #keysBesides(done: readonly (Buffer | undefined)[]): Buffer[] {
    const keys: Buffer[] = []
    const views = this.job.copies.own.views.filter(({ cores }) => coreWithKey(cores, this.job.key))
    for (const { key, manifest, alias } of views.flatMap(({ cores }) => cores)) {
      if ([...done, ...keys].some((other) => other?.equals(key))) continue
      if (isManifestOf(key, manifest) && !isPrivateIndex(alias?.name)) keys.push(key)
    }
    return keys
  }

  async #rebuildCore(key: Buffer, comparison: Comparison, entries?: Entries): Promise<RebuiltCore> {
    const { store, copies, record, signal } = this.job
    const { folder, damage } = store
    const ofCore = await copies.forCore(key, entries)
    const recorded = coreWithKey(record?.cores ?? [], key)
    const keyViews = [...copies.own.views, ...(this.#writable ? copies.backupViews : [])]
    const signer = coresWithKey(keyViews, key).find(canSign)
    const auth = { ...(await copies.authOf(key)), keyPair: signer?.keyPair }

    const shared = comparison.shared.filter((seen) => seen.key.equals(key)).map(({ head }) => head)
    const intact = damage === undefined || damage.kind === 'record'
    const facts = { recorded, shared, writable: this.#writable, intact }
    const { tree, held: had } = await planCore(auth, ofCore, facts, signal)
    const prunes = await PruneRecord.read(folder, key)
    const pruned = entries ? await this.#stillPruned(prunes, tree, ofCore, entries) : new BlockSet()
    // A writer that is put back to an earlier version needs what its files had then.
    if (this.#writable)
      had.addAll(prunes.blocks.within(BlockSet.of([{ start: 0, end: tree.head.length }])))
    const held = had.without(pruned)
    const inPlace = entries ? (await copies.blocksInPlace(key)).within(held) : new BlockSet()
    const stored = held.without(inPlace)
    if (key.equals(this.job.key) && tree.head.length === 0 && recorded?.head.length !== 0) {
      throw nothingLeftError(folder)
    }
    const bytes = Math.ceil(
      (tree.roots.reduce((sum, { size }) => sum + size, 0) * stored.size) /
        Math.max(1, tree.head.length)
    )
    // What peers send passes through a scratch store.
    await assertRoom(this.database.path, ofCore.hasPeers ? 2 * bytes : bytes)

    const writer = await CoreWriter.create(
      this.database,
      auth,
      (this.#hasSeed && signer?.alias) || null
    )
    this.#meter.expect(bytes)
    const { onBytes, done } = this.#meter.file(folder, bytes)
    try {
      tree.onProved = (node) => writer.putNode(node)
      const filled = await fillCore(writer, tree, stored, ofCore, { signal, onBytes })
      // A peer that is behind needs the tree above pruned blocks, so that is copied too.
      await drain(concurrently(pruned, (index) => tree.leaf(index), { signal }))
      const leafOf = async (index: number): Promise<number[]> =>
        (await tree.leaf(index)) ? [] : [index]
      for await (const index of oneByOne(concurrently(inPlace, leafOf, { signal })))
        filled.lost.add(index)
      // Without its header no drive opens. It still counts as lost, since it could not be proved.
      if (key.equals(this.job.key) && filled.lost.has(0)) await writer.putBlock(0, HEADER)
      writer.putHead(tree, held)
      const keeper = [...copies.own.views, ...copies.backupViews].find(({ cores }) =>
        coreWithKey(cores, key)
      )
      // A follower has to verify a rebuilt store again.
      if (keeper) await writer.copyUserData(keeper.database, key, FOLLOWED)
      return { key, head: tree.head, inPlace, ...filled }
    } finally {
      done()
      await writer.close()
    }
  }

  async #stillPruned(
    record: PruneRecord,
    tree: SignedTree,
    copies: CoreCopies,
    entries: Entries
  ): Promise<BlockSet> {
    if (record.isDamaged)
      this.job.onNote?.(
        `${PRUNE_RECORD} is damaged, so pruned content may come back; prune it again afterwards`
      )
    return record.stillPruned({
      ...entries,
      contentFork: tree.head.fork,
      contentBlock: async (index) =>
        (await findProvedBlock(tree, copies.blocks, index))?.block ?? null,
      held: (await copies.own[0]?.held()) ?? new BlockSet()
    })
  }
}

function nothingLeftError(folder: string): Error {
  return damagedStoreError(
    folder,
    'none of its list of files can be read, so it was left as it is; repair it from a backup or clone of the store (--from), or from its peers (--peers)'
  )
}
