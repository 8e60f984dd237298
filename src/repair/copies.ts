// Everything that one repair can draw on: the store itself, other stores, folders and peers.
import { realpath, rm, stat } from 'node:fs/promises'
import { BlockSet } from '../cores/blocks/block-set.js'
import type { Entries } from '../cores/entries/writes.js'
import { isManifestOf } from '../cores/internals/encodings.js'
import type { Auth } from '../cores/internals/storage.js'
import type { NodeOffer } from '../cores/proof/signed-tree.js'
import { openReusePlace, type ReusePlace } from '../extract/reuse.js'
import { temporaryPath } from '../local/temporary.js'
import { seederIn } from '../peers/dht.js'
import { Sources } from '../source/open.js'
import { copyOf, type BlockOffer, type CoreCopy } from '../store/core-copy.js'
import { hasStoreData, isStore } from '../store/folder.js'
import { BlockMap } from '../store/in-place/block-map.js'
import { Folders, isAbsentOrEmpty } from '../store/in-place/folders.js'
import {
  blocksInPlace,
  readInPlaceRecord,
  writeInPlaceRecord,
  type InPlaceRecord
} from '../store/in-place/record.js'
import { keptStores } from '../store/kept-stores.js'
import { coreWithKey, type Database, type StoredCore } from '../store/rocksdb/database.js'
import { databaseId, dataFiles, lastSession, type DataFile } from '../store/rocksdb/files.js'
import { openViews, type View, type Views } from '../store/rocksdb/salvage.js'
import { Store } from '../store/store.js'
import { closeAfter, noop } from '../util/async.js'
import { codeOf, messageOf, onFile } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { compareCopies, type Comparison, type DriveCopy } from './compare-copies.js'
import { fileCopies } from './file-matches.js'
import { computedNodes, firstOf } from './find-blocks.js'
import type { RepairOptions } from './options.js'
import { PeerCopies } from './peer-copies.js'

/** The copies of one core. The first block offer is the store as it lies, even if it has nothing. */
export interface CoreCopies {
  readonly own: readonly CoreCopy[]
  /** Those in other stores that have not diverged. */
  readonly others: readonly CoreCopy[]
  readonly hasPeers: boolean
  readonly nodes: readonly NodeOffer[]
  readonly blocks: readonly BlockOffer[]
}

/** A store, opened in every way that gives something. */
interface SalvagedStore extends DriveCopy, Views {
  readonly isSound: boolean
}

export class RepairCopies {
  own!: SalvagedStore
  #backups: SalvagedStore[] = []
  #peers: PeerCopies | undefined
  readonly #diverged = new Set<DriveCopy>()
  readonly #places: ReusePlace[] = []
  readonly #folders = new Set<string>()
  readonly #sources = new Sources()
  readonly #databases: Database[] = []
  readonly #scratch: string

  constructor(
    private readonly store: Store,
    private readonly options: RepairOptions
  ) {
    this.#scratch = temporaryPath(store.folder)
  }

  async openOwn(): Promise<void> {
    for (const path of this.options.from ?? []) {
      if (typeof path === 'string') await onFile(path, stat(path))
    }
    this.own = await this.#salvage(this.store)
  }

  /** The drives in those copies that the store's own database id shows to be copies of it. */
  async keysByDatabaseId(): Promise<(Buffer | undefined)[]> {
    const id = await databaseId(this.store.folder)
    const keys: (Buffer | undefined)[] = []
    for (const input of this.options.from ?? []) {
      if (!id || typeof input !== 'string' || (await databaseId(input)) !== id) continue
      const copy = await Store.open(input, { lock: false })
      keys.push(await closeAfter(copy, () => copy.key))
    }
    return keys
  }

  /** A store of another drive serves as a folder does, for its files. */
  async openCopies(key: Buffer): Promise<void> {
    const contentKey = this.store.record?.contentKey
    const real = await realpath(this.store.folder)
    const open = async (path: string): Promise<SalvagedStore> => {
      const store = await Store.open(path, { lock: false })
      await store.close()
      return this.#salvage(store)
    }
    for (const input of this.options.from ?? []) {
      if (typeof input === 'string' && (await isStore(input))) {
        if ((await realpath(input)) === real || !(await hasStoreData(input))) continue
        const backup = await open(input)
        if (!backup.isSound || coresWithKey(backup.views, key).length > 0) {
          this.#backups.push(backup)
          await this.#openFoldersOf(input, contentKey)
          continue
        }
      }
      this.#places.push(await openReusePlace(this.#sources, input))
    }
    // They have the blocks from which a lost part of the signed tree can be worked out.
    await this.#openFoldersOf(this.store.folder, contentKey)
    // Together with a new copy, what earlier repairs have kept may give more.
    for (const path of await keptStores(real)) {
      if (await hasStoreData(path)) this.#backups.push({ ...(await open(path)), isSound: false })
    }
  }

  /** The folders that a store keeps in place. Whose they are is of no matter, since all is proved. */
  async #openFoldersOf(store: string, contentKey: Buffer | undefined): Promise<void> {
    const recorded = (await readInPlaceRecord(store, contentKey))?.folders ?? []
    const found = await Promise.all(
      [false, true].map((isOriginal) => Folders.find(store, recorded, isOriginal))
    )
    for (const location of new Set(
      found.flatMap(({ all }) => all.map(({ location }) => location))
    )) {
      if (!location || this.#folders.has(location) || (await isAbsentOrEmpty(location))) continue
      this.#folders.add(location)
      this.#places.push(await openReusePlace(this.#sources, location))
    }
  }

  /** The blocks of the content core that the store has left in files. */
  async blocksInPlace(contentKey: Buffer): Promise<BlockSet> {
    const record =
      (await readInPlaceRecord(this.store.folder, contentKey)) ??
      (await this.#restoreRecord(contentKey))
    const { plain } = this.own
    const core = await plain?.database
      .resumeCore(lazy.crypto().discoveryKey(contentKey))
      .catch(noop)
    if (!core) return blocksInPlace(record, undefined, 0)
    return closeAfter(core, () => blocksInPlace(record, new BlockMap(core), Infinity))
  }

  /** A writer that has lost its database too learns from a backup what it kept in place. A clone stores all. */
  async #restoreRecord(contentKey: Buffer): Promise<InPlaceRecord | null> {
    if (!this.store.isWriter || (await dataFiles(this.store.folder)).length > 0) return null
    for (const { name } of this.#backups) {
      const record = await readInPlaceRecord(name, contentKey)
      if (!record) continue
      await writeInPlaceRecord(this.store.folder, record)
      return record
    }
    return null
  }

  /** Peers that do not answer fail a repair only if it `needsThem`. */
  async meetPeers(key: Buffer, { needsThem }: { readonly needsThem: boolean }): Promise<void> {
    const { peers, bootstrap, onNote } = this.options
    if (!peers && !bootstrap) return
    const databases = this.own.views.map(({ database }) => database)
    const ownSeeder = await seederIn(this.store.folder, key, databases)
    try {
      const meeting = { scratch: temporaryPath(this.#scratch), ownSeeder }
      this.#peers = await PeerCopies.connect(key, meeting, this.options)
    } catch (error) {
      if (codeOf(error) !== 'REQUEST_TIMEOUT' || needsThem) throw error
      onNote?.(`going on without peers: ${messageOf(error)}`)
    }
  }

  get backupViews(): View[] {
    return this.#backups.flatMap(({ views }) => views)
  }

  /** A core's key, with the manifest that belongs to it. */
  async authOf(key: Buffer): Promise<Auth & Pick<StoredCore, 'manifest'>> {
    const cores = [
      coreWithKey(this.store.record?.cores ?? [], key),
      ...coresWithKey([...this.own.views, ...this.backupViews], key),
      ...((await this.#peers?.cores(key)) ?? [])
    ]
    const manifest = cores.map((core) => core?.manifest).find((found) => isManifestOf(key, found))
    return { key, manifest: manifest ?? null }
  }

  async compare(keys: readonly Buffer[]): Promise<Comparison> {
    const auths = await Promise.all(keys.map((key) => this.authOf(key)))
    const others = this.#peers ? [...this.#backups, this.#peers] : this.#backups
    const comparison = await compareCopies(auths, this.own, others)
    for (const copy of comparison.diverged) this.#diverged.add(copy)
    return comparison
  }

  /** Those of the damaged store's files that no sound backup of that very database has in full. */
  async withoutBackup(files: readonly DataFile[]): Promise<DataFile[]> {
    let left = [...files]
    for (const { name: folder } of this.#backups.filter(({ isSound }) => isSound)) {
      const [session, own] = await Promise.all([lastSession(folder), dataFiles(folder)])
      const isBackedUp = (file: DataFile): boolean =>
        session !== undefined &&
        session === file.session &&
        own.some(({ name, size }) => name === file.name && size >= file.size)
      left = left.filter((file) => !isBackedUp(file))
    }
    return left
  }

  /** With `entries`, the core is the drive's content, whose blocks plain files can give too. */
  async forCore(key: Buffer, entries?: Entries): Promise<CoreCopies> {
    const coresOf = (stores: readonly SalvagedStore[]): CoreCopy[] =>
      stores.flatMap(({ views }) => coresWithKey(views, key).map(copyOf))
    const own = coresOf([this.own])
    const others = coresOf(this.#backups.filter((backup) => !this.#diverged.has(backup)))
    // These come last, so that nothing is worked out from them. What they give is proved as ever.
    const last = [
      ...coresOf(this.#backups.filter((backup) => this.#diverged.has(backup))),
      ...((await this.#peers?.cores(key)) ?? [])
    ]
    const nodes = [...own, ...others].map(({ node }) => node)
    const blocks = [...own, ...others].map(({ block }) => block)
    const parts = entries && {
      ...entries,
      contentBlock: (index: number) => firstOf(blocks, index),
      contentNode: (index: number) => firstOf(nodes, index)
    }
    const files =
      parts &&
      fileCopies(this.#places, parts, { scratch: this.#scratch, signal: this.options.signal })
    const byName = files ? [files.byName] : []
    const byHash = files ? [files.byHash] : []
    const nothing = coreWithKey(this.own.plain?.cores ?? [], key)
      ? []
      : [() => Promise.resolve(null)]
    return {
      own,
      others,
      hasPeers: this.#peers !== undefined,
      nodes: [
        ...nodes,
        // Either the store's own blocks or another copy's may be the ones that have rotted.
        computedNodes(nodes, [...blocks, ...byHash, ...byName]),
        computedNodes(nodes.toReversed(), [...byHash, ...blocks.toReversed()]),
        ...last.map(({ node }) => node)
      ],
      blocks: [...nothing, ...blocks, ...byName, ...byHash, ...last.map(({ block }) => block)]
    }
  }

  async close(): Promise<void> {
    // Its scratch store is about to be deleted, so a failure to write to that loses nothing.
    await this.#peers?.close().catch(noop)
    this.#peers = undefined
    await this.#sources.close()
    for (const database of this.#databases.splice(0)) await database.close()
    await rm(this.#scratch, { recursive: true, force: true })
  }

  async #salvage({ folder, record, damage }: Store): Promise<SalvagedStore> {
    const scratch = temporaryPath(this.#scratch)
    const views = await openViews(folder, record?.cores ?? [], { scratch, damaged: !!damage })
    this.#databases.push(...views.views.map(({ database }) => database))
    return {
      ...views,
      name: folder,
      isSound: !damage,
      cores: (key) => Promise.resolve(coresWithKey(views.views, key).map(copyOf)),
      // The heads in a view whose checksums were fixed are believed only with their signatures.
      knownHeads: [...(record?.cores ?? []), ...(views.plain?.cores ?? [])].map(
        ({ key, head }) => ({ key, head })
      )
    }
  }
}

/** A core as each of some views shows it. */
export function coresWithKey(views: readonly View[], key: Buffer): StoredCore[] {
  return views.flatMap(({ cores }) => coreWithKey(cores, key) ?? [])
}
