import { rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { filesAtOpen } from '../cores/damage.js'
import type { Drive, DriveOwner } from '../cores/drive.js'
import { writeError } from '../cores/errors.js'
import { HeldFolder } from '../local/platform/held-folder.js'
import { sweepTemporaries } from '../local/temporary.js'
import { closeAfter, collect, noop } from '../util/async.js'
import { codeOf, HashesError, isDiskFull, isFailedWrite, messageOf } from '../util/errors.js'
import { isRefusal } from '../util/system-messages.js'
import { Checkpoints } from './checkpoints.js'
import { recorded } from './events/recording.js'
import { subjectOf } from './events/subjects.js'
import { examine, refusedError, type Damage } from './examine.js'
import { findRotBeside } from './find-rot.js'
import {
  hasStoreData,
  HEAD_RECORD,
  isOpenToAll,
  isStore,
  makePrivateFolder,
  makeStoreFolder,
  noStoreError,
  SPARE_MANIFEST
} from './folder.js'
import {
  coresOfDrive,
  isRecordCurrent,
  toRecorded,
  writeHeadRecord,
  type HeadRecord
} from './head-record.js'
import { hasSizeIn } from './in-place/folders.js'
import { InPlace } from './in-place/in-place.js'
import { compareHeads, driveAmong, unreached, type SeenHead } from './lineage.js'
import { lockMarker, type LockOptions } from './lock.js'
import { lockedError, Marker } from './marker.js'
import { openDrive } from './open-drive.js'
import { isOriginal, originOf } from './origin.js'
import { describeExposure, describeRefusal, mayWrite, WHY_READ_ONLY } from './permission.js'
import { Presence } from './presence.js'
import { PruneRecord } from './prune-record.js'
import {
  coresIn,
  coreWithKey,
  flushLog,
  NO_HEAD,
  openDatabase,
  type Database,
  type StoredCore
} from './rocksdb/database.js'
import { dbFolder, lastSession, syncLogs } from './rocksdb/files.js'
import { assertStorageLoads } from './rocksdb/load-check.js'

interface OpenOptions extends LockOptions {
  /** Without the lock a store may only be read, which works while another process writes. */
  readonly lock: boolean
  /** Take a store that has lost all of its data, and its record too. */
  readonly mayBeEmpty?: boolean
}

interface DriveAccess {
  /** With `store`, the drive can keep what peers send, and signs nothing. */
  readonly access: 'read' | 'store' | 'sign'
  /** Work that must be done before the head record is written again. */
  readonly prepare?: (drive: Drive) => Promise<void>
}

const stores = new WeakMap<Drive, Store>()

/** A store's folder. It owns the lock, the database and the head record, and closes them. */
export class Store {
  /** What the folder held when it was last examined. */
  cores: readonly StoredCore[] = []
  record: HeadRecord | null = null
  damage: Damage | undefined
  isOriginal = false
  /** Whether the last command that wrote to it was a repair that could not make it whole. */
  isSalvaged = false
  #isDenied = false
  #hasChanged = false
  /** The heads that the next record must have, unless they are reached by then. */
  #seen: readonly SeenHead[] = []
  readonly #marker: Marker
  #database: Database | null = null
  #pruneRecord: Promise<PruneRecord> | undefined
  readonly presence: Presence
  /** Set while a drive has the database open for writing. */
  #checkpoints: Checkpoints | undefined
  /** Told once if others can read the secret key. */
  #onExposure: LockOptions['onNote']

  private constructor(
    readonly folder: string,
    held: HeldFolder,
    marker: Marker,
    { onNote, onWarning }: LockOptions
  ) {
    this.presence = new Presence(held, () => this.#database)
    this.#marker = marker
    this.#onExposure = onWarning ?? onNote
  }

  static async #take(folder: string, options: OpenOptions): Promise<Store> {
    const held = await HeldFolder.open(folder)
    try {
      const marker = await (options.lock ? lockMarker(folder, options) : Marker.read(folder))
      return new Store(folder, held, marker, options)
    } catch (error) {
      await held.close()
      throw error
    }
  }

  /** Examines a store, and changes no byte of it. */
  static async open(folder: string, options: OpenOptions): Promise<Store> {
    const { mayBeEmpty } = options
    assertStorageLoads()
    if (!(await hasStoreData(folder)) && !(mayBeEmpty && (await isStore(folder))))
      throw noStoreError(folder)
    const store = await Store.#take(folder, options)
    try {
      await store.examine()
      store.#isDenied = !(await mayWrite([folder, store.#marker.path, dbFolder(folder)]))
      const origin = store.record?.origin
      const marker = store.#isBarred && origin ? 'valid' : store.#marker.state
      store.isOriginal = await isOriginal(folder, marker, origin)
      return store
    } catch (error) {
      await store.close()
      throw error
    }
  }

  /** Takes a folder that holds no data. The database is made with the first drive. */
  static async create(folder: string, options: LockOptions): Promise<Store> {
    assertStorageLoads()
    await makeStoreFolder(folder)
    const store = await Store.#take(folder, { ...options, lock: true })
    store.isOriginal = true
    if (!(await hasStoreData(folder))) return store
    // The writer that we waited for has made it.
    await store.close()
    return Store.open(folder, { ...options, lock: true })
  }

  /** Undefined for a drive that an app opened itself. */
  static of(drive: Drive): Store | undefined {
    return stores.get(drive)
  }

  /** The key of the drive in the database. */
  get key(): Buffer | undefined {
    return driveAmong(this.cores, this.folder)
  }

  get hasSecretKey(): boolean {
    return Boolean(coreWithKey(this.cores, this.key)?.keyPair?.secretKey)
  }

  /** False for a clone. A store that has lost its secret key is still the writer's. */
  get isWriter(): boolean {
    const { record } = this
    return this.hasSecretKey || Boolean(record && coreWithKey(record.cores, record.key)?.writable)
  }

  get isCopy(): boolean {
    return this.isWriter && !this.isOriginal
  }

  /** Why the store takes no writes, with the cure, unless that is damage or it is a clone. */
  get whyReadOnly(): string | undefined {
    if (this.#isDenied) return WHY_READ_ONLY.denied
    // A clone cannot sign, so a copy of one is harmless.
    if (!this.hasSecretKey) return undefined
    if (this.record?.seen.length) return describeRefusal(this.record.seen, this.cores, this.record)
    return this.isOriginal ? undefined : WHY_READ_ONLY.copied
  }

  get takesWrites(): boolean {
    return this.hasSecretKey && !this.damage && !this.whyReadOnly
  }

  /** Whether a write would fork the drive. The marker is then empty, to stop a plain Hyperdrive too. */
  get #isBarred(): boolean {
    return this.isWriter && (this.damage?.kind === 'loss' || Boolean(this.record?.seen.length))
  }

  /** The database as it was examined, if it opened. */
  get database(): Database | null {
    return this.#database
  }

  /** Looks at the folder again, after a change. */
  async examine(): Promise<void> {
    await this.closeDatabase()
    await this.presence.assertInPlace()
    const { database, cores, record, damage } = await examine(this.folder)
    this.#database = database
    this.cores = cores
    this.record = record
    this.damage = damage
    this.isSalvaged = record?.state === 'salvaged'
    this.#seen = record?.seen ?? []
  }

  /** Call this before the first change, which would wipe out the signs that a store is a copy. */
  async beginChanges(): Promise<void> {
    if (this.#isDenied)
      throw new HashesError('READ_ONLY', WHY_READ_ONLY.denied, { path: this.folder })
    await this.presence.assertInPlace()
    await sweepTemporaries(this.folder)
    await this.setOriginal(this.isOriginal)
    const { folder, record, key } = this
    if (!key || this.#marker.state !== 'valid') return
    if (record?.origin && (await isRecordCurrent(folder, record))) return
    // Backups from before now have no record that would show a rollback to them. A new marker does.
    await this.#marker.replace('valid')
  }

  async setOriginal(isOriginal: boolean): Promise<void> {
    await this.presence.assertInPlace()
    await this.#marker.set(isOriginal && !this.#isBarred ? 'valid' : 'empty')
    this.#hasChanged = true
    this.isOriginal = isOriginal
  }

  /** Opens the drive for as long as `use` takes, and then examines the store again. */
  async withDrive<T>(
    key: Buffer,
    access: DriveAccess,
    use: (drive: Drive, database: Database) => T | Promise<T>
  ): Promise<T> {
    const drive = await this.openDrive(key, access, () => this.examine())
    return closeAfter(drive, () => use(drive, this.#database!))
  }

  /** Once the drive has closed, `onClosed` runs. Write only to a database that is not damaged. */
  async openDrive(
    key: Buffer | undefined,
    { access, prepare }: DriveAccess,
    onClosed: () => Promise<void>
  ): Promise<Drive> {
    if (access !== 'read') await this.#reopenForWriting()
    if (!this.#database) throw this.damage!.error
    const drive = await openDrive(this.#database, key, {
      readOnly: access !== 'sign',
      beforeClose: () => this.#stopWriting(),
      afterClose: onClosed
    })
    stores.set(drive, this)
    try {
      const inPlace = drive.blobs
        ? await InPlace.open(drive, this.folder, this.isOriginal)
        : undefined
      drive.owner = this.#ownerOf(drive, access, inPlace)
      if (access === 'read') return drive
      await prepare?.(drive)
      this.#checkpoints = new Checkpoints(drive, (state, sync) =>
        this.#recordHeads(drive, state, sync)
      )
      await this.#checkpoints.take()
      return drive
    } catch (error) {
      await drive.close().catch(noop)
      throw error
    }
  }

  /** For a reader: makes sure that a power cut cannot take back anything that it sees. */
  async #syncWhatIsSeen(): Promise<void> {
    const { cores, record } = this
    const isRecorded = ({ key, head }: StoredCore): boolean =>
      compareHeads(head, coreWithKey(record?.cores ?? [], key)?.head ?? NO_HEAD) <= 0
    if (cores.every(isRecorded)) return
    await syncLogs(this.folder).catch((error: HashesError) => {
      // Read-only media have nothing to sync, and some say so.
      if (!['EROFS', 'EINVAL'].includes(codeOf(error.cause) ?? '')) throw error
    })
  }

  /** Remembers those heads of other copies that this one does not reach, which bars writes. */
  async noteHeads(heads: readonly SeenHead[]): Promise<void> {
    const seen = await unreached(this.cores, [...this.#seen, ...heads])
    if (seen.every((head) => this.#seen.includes(head))) return
    this.#seen = seen
    await this.withDrive(this.key!, { access: 'store' }, noop)
  }

  /** Writes the head record, with what ties it to the database that is in the folder now. */
  async saveRecord(record: HeadRecord): Promise<void> {
    const origin = this.isOriginal ? await originOf(this.folder) : undefined
    this.record = { ...record, origin, session: await lastSession(this.folder) }
    await this.presence.assertInPlace()
    await writeHeadRecord(this.folder, this.record)
  }

  /** It is read when it is first needed, since it can be long. */
  pruneRecord({ hyperdrive }: Drive): Promise<PruneRecord> {
    return (this.#pruneRecord ??= PruneRecord.read(this.folder, hyperdrive.contentKey!))
  }

  async savePruneRecord(record: PruneRecord): Promise<void> {
    await this.presence.assertInPlace()
    await record.write(this.folder)
    this.#pruneRecord = Promise.resolve(record)
  }

  /** Ends work on the store with its true cause, whatever step has met that first. */
  async rethrow(error: unknown): Promise<never> {
    await this.presence.assertInPlace()
    throw isDiskFull(error) || isFailedWrite(error) ? writeError(error, this.folder) : error
  }

  async closeDatabase(): Promise<void> {
    const database = this.#database
    this.#database = null
    if (!database) return
    filesAtOpen.delete(database)
    await database.close()
  }

  /** Lets a writer in. From here on, the store may only be read. */
  unlock(): Promise<void> {
    this.#hasChanged = false
    return this.#marker.unlock()
  }

  async close(): Promise<void> {
    try {
      await this.closeDatabase()
      if (this.#hasChanged) await this.setOriginal(this.isOriginal)
    } finally {
      await this.presence.close()
      await this.unlock()
    }
  }

  async #reopenForWriting(): Promise<void> {
    await this.closeDatabase()
    await this.beginChanges()
    // A new database is closed to others even in a folder that is not ours to close.
    if (isOpenToAll(await stat(this.folder))) await makePrivateFolder(dbFolder(this.folder))
    this.#database = await openDatabase(this.folder, {}).catch((error: unknown) => {
      if (/lock hold|While lock|lock file/i.test(messageOf(error))) throw lockedError(this.folder)
      throw isRefusal(error) ? refusedError(this.folder, error) : writeError(error, this.folder)
    })
    await this.presence.assertInPlace()
    const exposure = this.hasSecretKey && (await describeExposure(this.folder))
    if (exposure) this.#onExposure?.(exposure)
    this.#onExposure = undefined
    // An earlier release would take this for a true list of the tables.
    await rm(join(this.folder, SPARE_MANIFEST), { force: true })
  }

  #ownerOf(drive: Drive, access: DriveAccess['access'], inPlace?: InPlace): DriveOwner {
    const isReader = access === 'read'
    return {
      whyReadOnly: isReader ? (this.whyReadOnly ?? WHY_READ_ONLY.asked) : undefined,
      takesWrites: isReader ? this.takesWrites : drive.core.writable,
      isCopy: this.isCopy,
      damage: this.damage?.error,
      hasOwnHashes: false,
      checkpoint: async () => (isReader ? this.#syncWhatIsSeen() : this.#checkpoints?.take()),
      moved: this.presence.moved,
      assertInPlace: () => this.presence.assertInPlace(),
      inPlace: inPlace?.blocks,
      keepsInPlace: (path) => inPlace?.folders.keeps(path) ?? false,
      isInFolder: async (file) => {
        const folder = inPlace?.folders.of(file.path)
        return folder !== undefined && hasSizeIn(folder, file)
      },
      prunedAt: async (range, seq) => (await this.pruneRecord(drive)).timeOf(range, seq),
      findRot: (signal) => findRotBeside(drive, this, signal),
      recorded: (run, results) => recorded(subjectOf(this, drive), run, results)
    }
  }

  async #stopWriting(): Promise<void> {
    const checkpoints = this.#checkpoints
    if (!checkpoints) return
    this.#checkpoints = undefined
    // If the disk is too full for a table, the log still has it all, and is synced next.
    if (await this.presence.isInPlace().catch(noop)) await flushLog(this.#database!).catch(noop)
    await checkpoints.close()
  }

  async #recordHeads(
    drive: Drive,
    state: HeadRecord['state'],
    sync: () => Promise<void>
  ): Promise<void> {
    await this.presence.assertInPlace()
    const { key, contentKey } = drive.hyperdrive
    const stored = coresOfDrive(await collect(coresIn(this.#database!)), { key, contentKey })
    const cores = await Promise.all(stored.map((core) => toRecorded(core, this.record)))
    const inPlace = InPlace.of(drive)
    // A copy that has not been adopted keeps the record as the original wrote it.
    const placed = inPlace?.isUsed && this.isOriginal ? inPlace.record : undefined
    // The logs go first, so that a power cut never leaves the records ahead of the database.
    await sync()
    if (placed) await this.presence.assertInPlace().then(() => inPlace!.save(placed))
    // A clone that has met no peer yet holds no drive, and neither does a store that was purged.
    if (coreWithKey(cores, key) && coreWithKey(cores, contentKey)) {
      const seen = await unreached(stored, this.#seen)
      await this.saveRecord({ key, contentKey, cores, state, seen, unread: [] })
      return
    }
    await this.presence.assertInPlace()
    await rm(join(this.folder, HEAD_RECORD), { force: true })
  }
}
