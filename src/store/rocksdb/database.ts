// A store's RocksDB database, opened through hypercore-storage for the options that Corestore hides.
import { mkdir } from 'node:fs/promises'
import type { RecordStorage, RecordWrite } from '../../cores/internals/block-hooks.js'
import {
  readAuth,
  readHead,
  type Auth,
  type CoreStorage,
  type Head,
  type TreeNode
} from '../../cores/internals/storage.js'
import type { Manifest } from '../../cores/types.js'
import { HeldFolder } from '../../local/platform/held-folder.js'
import { openFileShare } from '../../local/platform/open-files.js'
import { noop } from '../../util/async.js'
import { MiB } from '../../util/bytes.js'
import lazy from '../../util/lazy.cjs'
import { dbFiles, dbFolder, sessionIn } from './files.js'
import load from './private-files.cjs'

export interface Alias {
  readonly name: string
  readonly namespace: Buffer
}

/** Where a core's records lie among the database's keys. */
export interface Pointer {
  readonly corePointer: number
  readonly dataPointer: number
}

export interface CoreWrite {
  putBlock(index: number, block: Buffer): void
  putTreeNode(node: TreeNode): void
  putBitfieldPage(index: number, page: Uint8Array): void
  putUserData(key: string, value: Buffer): void
  setHead(head: Head & { rootHash: Buffer }): void
  setHints(hints: { contiguousLength: number }): void
  flush(): Promise<unknown>
}

export interface OpenCore extends RecordStorage {
  write(): CoreWrite & RecordWrite
  createUserDataStream(): AsyncIterable<{ key: string; value: Buffer }>
  close(): Promise<void>
}

export interface Database {
  readonly path: string
  /** Where RocksDB looks for the files of db/, and so how its messages name them. */
  readonly filesPath: string
  /** False once db/ has been moved, replaced or written over. */
  isInPlace(): Promise<boolean>
  readonly db: {
    readonly _state: {
      path: string
      compactRange(db: object, first: Buffer, last: Buffer, options: object): Promise<void>
    }
    ready(): Promise<void>
    close(): Promise<void>
    flush(): Promise<void>
    compactRange(options: object): Promise<void>
    approximateSize(start: Buffer, end: Buffer): Promise<number>
    get(key: Buffer): Promise<Buffer | null>
    write(options: { autoDestroy: true }): {
      tryPut(key: Buffer, value: Buffer): void
      flush(): Promise<void>
    }
    getProperty(name: string): Promise<string>
    peek(range: { gte: Buffer; lte: Buffer }): Promise<{ value: Buffer } | null>
  }
  getSeed(): Promise<Buffer | null>
  setSeed(seed: Buffer): Promise<Buffer>
  createCoreStream(): AsyncIterable<{ core: Pointer & { alias: Alias | null } }>
  createCore(core: Auth & { discoveryKey: Buffer; alias: Alias | null }): Promise<OpenCore>
  resumeCore(discoveryKey: Buffer): Promise<OpenCore | null>
  close(): Promise<void>
  _migrateCore?(core: unknown, key: Buffer, version: number, locked: boolean): Promise<void>
}

type SignedManifest = Omit<Manifest, 'signers'> & {
  readonly signers: readonly { readonly namespace: Uint8Array; readonly publicKey?: Buffer }[]
}

export interface StoredCore extends Auth, Pointer {
  readonly manifest: SignedManifest | null
  readonly head: Head
  readonly alias: Alias | null
  readonly storage: CoreStorage
}

/** What RocksDB does about a bad record in its write-ahead log. A torn tail is always dropped. */
export const BAD_LOG = { fail: 0, stop: 2, skip: 3 } as const

export interface DatabaseOptions {
  readonly readOnly?: boolean
  readonly walRecoveryMode?: number
}

export const NO_HEAD: Head = { fork: 0, length: 0, signature: null }

/** Databases whose folders hold another's files by now. Nothing may close them, or free their aliases. */
const leftOpen: Database[] = []

export async function openDatabase(folder: string, options: DatabaseOptions): Promise<Database> {
  const maxOpenFiles = await mostOpenFiles(folder, options)
  // If it cannot be made, RocksDB says why.
  if (!options.readOnly) await mkdir(dbFolder(folder)).catch(noop)
  const held = await HeldFolder.open(dbFolder(folder))
  const filesPath = held.alias ?? held.path
  /** Set once it is open for writing. */
  let session: string | undefined
  const isWrittenOver = async (): Promise<boolean> =>
    session !== undefined && session !== ((await sessionIn(filesPath)) ?? session)

  class Storage extends lazy.storage() {
    override readonly filesPath = filesPath
    #closing: Promise<void> | undefined

    override async isInPlace(): Promise<boolean> {
      return (await held.isInPlace()) && !(await isWrittenOver())
    }

    override close(): Promise<void> {
      return (this.#closing ??= this.#closeIfHarmless())
    }

    /** As RocksDB closes, it deletes every file in its folder that it does not know. */
    async #closeIfHarmless(): Promise<void> {
      const hasOwnFolder = session === undefined || held.alias || (await held.isInPlace())
      if (hasOwnFolder && !(await isWrittenOver())) await super.close().finally(() => held.close())
      else leftOpen.push(this)
    }

    /**
     * A core of version 1 differs only in that number, so a reader can leave it as it is. Without this
     * method there is no such migration, or a reader fails with the error that names its cure.
     */
    override async _migrateCore(core: unknown, key: Buffer, version: number, locked: boolean) {
      if (!options.readOnly || version !== 1) await super._migrateCore!(core, key, version, locked)
    }
  }
  const database = new Storage(folder, {
    // The Store checks and locks the marker.
    allowBackup: true,
    createIfMissing: !options.readOnly,
    walRecoveryMode: BAD_LOG.fail,
    // Compaction would move live blobs, and one rotten blob would then fail every later write.
    blobGarbageCollectionAgeCutOff: 0,
    // Two of these are held while one is flushed. The default is 64 MiB.
    writeBufferSize: 24 * MiB,
    maxOpenFiles,
    ...options
  })
  // RocksDB makes and deletes its files by their paths, which must not lead into another store.
  database.db._state.path = filesPath
  try {
    // hypercore-storage's own `ready` deletes the logs after one kind of failure, even read-only.
    await database.db.ready()
    if (!options.readOnly) session = await sessionIn(filesPath)
    return database
  } catch (error) {
    await database.close().catch(noop)
    throw error
  }
}

/** -1 keeps every table open, so that a reader outlives a writer's compaction. */
async function mostOpenFiles(folder: string, { readOnly }: DatabaseOptions): Promise<number> {
  const share = openFileShare()
  const fits = share === Infinity || (readOnly && (await dbFiles(folder)).length <= 2 * share)
  return fits ? -1 : Math.min(share, 2 ** 20)
}

export function flushLog({ db }: Database): Promise<void> {
  return db.flush()
}

/** A manual compaction has a cut-off of its own, with which it would move blobs and fail on rot. */
export function compact({ db }: Database): Promise<void> {
  return db.compactRange({ blobGarbageCollectionAgeCutoff: 0 })
}

/** Rewrites the tables with keys from `first` to `last`, down to the last level. It moves no blob either. */
export function compactKeys({ db }: Database, first: Buffer, last: Buffer): Promise<void> {
  const options = { bottommostLevelCompaction: 2, blobGarbageCollectionAgeCutoff: 0 }
  // The public method takes a key that is a Buffer for its options.
  return db._state.compactRange(db, first, last, options)
}

function storageIn(db: object, { corePointer, dataPointer }: Pointer): CoreStorage {
  const { CoreRX } = load.transactions()
  const pointer = { corePointer, dataPointer, dependencies: [] }
  const view = new (load.view())()
  return { read: () => new CoreRX(pointer, db, view, null, null, -1) }
}

/** Reads a core's records with no help from the rest of the database, which may be damaged. */
export function storageAt({ db }: Database, pointer: Pointer): CoreStorage {
  return storageIn(db, pointer)
}

/**
 * The same, for tables whose order is only a guess. A lookup takes a record from the first table that
 * has it, so those that are ever overwritten are read by an iterator, which takes the newest.
 */
export function unorderedStorageAt({ db }: Database, pointer: Pointer): CoreStorage {
  const get = async (key: Buffer): Promise<Buffer | null> =>
    (await db.peek({ gte: key, lte: key }))?.value ?? null
  const byLookup = storageIn(db, pointer)
  const byIterator = storageIn({ read: () => ({ get }) }, pointer)
  return {
    read() {
      const batch = byLookup.read()
      return {
        getAuth: () => byIterator.read().getAuth(),
        getHead: () => byIterator.read().getHead(),
        getBitfieldPage: (index) => byIterator.read().getBitfieldPage(index),
        getBlock: (index) => batch.getBlock(index),
        getTreeNode: (index) => batch.getTreeNode(index),
        tryFlush: () => batch.tryFlush()
      }
    }
  }
}

export async function* coresIn(
  database: Database,
  storageOf = storageAt
): AsyncGenerator<StoredCore> {
  for await (const { core } of database.createCoreStream()) {
    const storage = storageOf(database, core)
    const [auth, head] = await Promise.all([readAuth(storage), readHead(storage)])
    if (auth) yield { ...core, ...(auth as StoredCore), head: head ?? NO_HEAD, storage }
  }
}

export function coreWithKey<Core extends { readonly key: Buffer }>(
  cores: readonly Core[],
  key: Buffer | undefined
): Core | undefined {
  return key && cores.find((core) => core.key.equals(key))
}
