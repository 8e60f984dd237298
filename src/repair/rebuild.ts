// Builds a new database with the cores of a damaged one.
import { randomBytes } from 'node:crypto'
import Hypercore from 'hypercore'
import { BlockSet } from '../cores/blocks/block-set.js'
import { HEADER } from '../cores/entries/writes.js'
import { laterFork } from '../cores/proof/fork.js'
import { SignedTree } from '../cores/proof/signed-tree.js'
import { canPublish, isPrivateIndex, publishedManifest } from '../find/index-core.js'
import { keepSpareManifest } from '../store/checkpoint.js'
import { damagedStoreError, type Examined } from '../store/examine.js'
import type { HeadRecord } from '../store/head-record.js'
import { contentKeyOf } from '../store/open-drive.js'
import {
  coresIn,
  coreWithKey,
  NO_HEAD,
  openDatabase,
  type Database,
  type StoredCore
} from '../store/rocksdb/database.js'
import { canSign, CoreWriter } from '../store/rocksdb/raw-cores.js'
import { collect } from '../util/async.js'
import lazy from '../util/lazy.cjs'
import { Meter, type TaskOptions } from '../util/progress.js'
import { storedCopy } from './copies.js'
import type { Entries } from './file-copies.js'
import { fillCore, planCore, type RebuiltCore } from './rebuild-core.js'
import { recordFor } from './rebuild-record.js'
import { coresWithKey, type Supplies } from './supplies.js'
import { assertRoom } from './swap.js'

const Verifier = lazy.verifier()

export interface Rebuilt {
  readonly record: HeadRecord
  readonly cores: readonly RebuiltCore[]
}

export interface RepairJob extends TaskOptions {
  readonly folder: string
  readonly key: Buffer
  readonly examined: Examined
  readonly supplies: Supplies
}

export async function rebuild(target: string, job: RepairJob): Promise<Rebuilt> {
  const database = await openDatabase(target, { allowBackup: true })
  let rebuilt: Rebuilt
  try {
    rebuilt = await new Rebuild(database, job).run()
    await database.db.flush()
  } finally {
    await database.close()
  }
  await keepSpareManifest(target)
  return rebuilt
}

function isManifestOf(key: Buffer, manifest: object | null | undefined): boolean {
  return !!manifest && (Verifier.isValidManifest(key, manifest) || Verifier.isCompat(key, manifest))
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
    const [own] = coresWithKey(job.supplies.own, job.key)
    const recorded = coreWithKey(job.examined.record?.cores ?? [], job.key)
    this.#writable = recorded?.writable ?? (!own || Boolean(own.keyPair?.secretKey))
  }

  async run(): Promise<Rebuilt> {
    const { key, examined, signal } = this.job
    await this.#restoreSeed()
    const cores = [await this.#rebuildCore(key)]
    const drive = coreWithKey(await collect(coresIn(this.database)), key)!
    const entries = { version: drive.head.length, entryBlock: storedCopy(drive).block }
    const contentKey = examined.record?.contentKey ?? contentKeyOf(drive)
    if (contentKey) cores.push(await this.#rebuildCore(contentKey, entries))

    const indexKey = await this.#restartIndex(drive)
    for (const other of this.#keysBesides([key, contentKey, indexKey])) {
      cores.push(await this.#rebuildCore(other))
    }
    const record = await recordFor(
      this.database,
      { key, contentKey, cores, entries, earlier: examined.record },
      signal
    )
    return { record, cores }
  }

  /** The seed gives the key pair by which a plain Hyperdrive finds and writes its drive. */
  async #restoreSeed(): Promise<void> {
    const { supplies, key } = this.job
    const views = this.#writable ? [...supplies.own, ...supplies.backups] : []
    let seed: Buffer | null = null
    for (const { database, cores } of views) {
      if (coreWithKey(cores, key)?.keyPair) seed ??= await database.getSeed().catch(() => null)
    }
    this.#hasSeed = seed !== null
    await this.database.setSeed(seed ?? randomBytes(32))
  }

  /** The index is derived from the drive, so it is not copied. The writer's starts again, empty. */
  async #restartIndex(drive: StoredCore): Promise<Buffer | undefined> {
    if (!canPublish(drive)) return undefined
    const manifest = Hypercore.parseManifest(await publishedManifest(drive))
    const auth = { key: Hypercore.key(manifest), manifest, keyPair: drive.keyPair }
    if (drive.keyPair) {
      const [old] = coresWithKey(this.job.supplies.own, auth.key)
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
    for (const { key, manifest, alias } of this.job.supplies.own.flatMap(({ cores }) => cores)) {
      if ([...done, ...keys].some((other) => other?.equals(key))) continue
      if (isManifestOf(key, manifest) && !isPrivateIndex(alias?.name)) keys.push(key)
    }
    return keys
  }

  async #rebuildCore(key: Buffer, entries?: Entries): Promise<RebuiltCore> {
    const { folder, examined, supplies, signal } = this.job
    const supply = await supplies.forCore(key, entries)
    const recorded = coreWithKey(examined.record?.cores ?? [], key)
    const [own, others] = [coresWithKey(supplies.own, key), coresWithKey(supplies.backups, key)]
    const manifest = [recorded, ...own, ...others, supply.peer]
      .map((core) => core?.manifest)
      .find((manifest) => isManifestOf(key, manifest))
    const signer = [...own, ...(this.#writable ? others : [])].find(canSign)
    const auth = { key, manifest: manifest ?? null, keyPair: signer?.keyPair }

    const intact = examined.damage === undefined || examined.damage.kind === 'record'
    const { tree, held, newest } = await planCore(
      auth,
      supply,
      { recorded, writable: this.#writable, intact },
      signal
    )
    if (key.equals(this.job.key) && tree.head.length === 0 && recorded?.head.length !== 0) {
      throw nothingLeftError(folder)
    }
    const bytes = Math.ceil(
      (tree.roots.reduce((sum, { size }) => sum + size, 0) * held.size) /
        Math.max(1, tree.head.length)
    )
    // What peers send passes through a scratch store.
    await assertRoom(this.database.path, supply.peer ? 2 * bytes : bytes)

    const writer = await CoreWriter.create(
      this.database,
      auth,
      (this.#hasSeed && signer?.alias) || null
    )
    this.#meter.expect(bytes)
    const { onBytes, done } = this.#meter.file(folder, bytes)
    try {
      tree.onProved = (node) => writer.putNode(node)
      const filled = await fillCore(writer, tree, held, supply, { signal, onBytes })
      // Without its header no drive opens. It still counts as lost, since it could not be proved.
      if (key.equals(this.job.key) && filled.lost.has(0)) await writer.putBlock(0, HEADER)
      writer.putHead(tree, held)
      const keeper = [...supplies.own, ...supplies.backups].find(({ cores }) =>
        coreWithKey(cores, key)
      )
      if (keeper) await writer.copyUserData(keeper.database, key)
      return { key, head: tree.head, newest, ...filled }
    } finally {
      done()
      await writer.close()
    }
  }
}

export function nothingLeftError(folder: string): Error {
  return damagedStoreError(
    folder,
    'none of its list of files can be read, so it was left as it is; run repair with --from a backup or clone of the store, or with --peers'
  )
}
