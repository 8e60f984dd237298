// A store's RocksDB database, opened through hypercore-storage for the options that Corestore hides.
import { BLOCKS_PER_PAGE, BlockSet } from '../../cores/blocks/block-set.js'
import {
  readRecord,
  type Auth,
  type CoreStorage,
  type Head,
  type TreeNode
} from '../../cores/internals/storage.js'
import type { Manifest } from '../../cores/types.js'
import { noop } from '../../util/async.js'
import { MiB } from '../../util/bytes.js'
import lazy from '../../util/lazy.cjs'

const Storage = lazy.storage()
const transactions = lazy.storageTransactions()
const View = lazy.storageView()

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

export interface OpenCore {
  write(): CoreWrite
  createUserDataStream(): AsyncIterable<{ key: string; value: Buffer }>
  close(): Promise<void>
}

export interface Database {
  readonly path: string
  readonly db: {
    ready(): Promise<void>
    close(): Promise<void>
    flush(): Promise<void>
    compactRange(): Promise<void>
    getProperty(name: string): Promise<string>
    keys(range: { gte?: Buffer; lt?: Buffer }, options: object): AsyncIterable<Buffer>
  }
  whyReadOnly?: string
  checkpoint?: () => Promise<void>
  getSeed(): Promise<Buffer | null>
  setSeed(seed: Buffer): Promise<Buffer>
  createCoreStream(): AsyncIterable<{ core: Pointer & { alias: Alias | null } }>
  createCore(core: Auth & { discoveryKey: Buffer; alias: Alias | null }): Promise<OpenCore>
  resumeCore(discoveryKey: Buffer): Promise<OpenCore | null>
  close: () => Promise<void>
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
  /** Go back to the last state whose files are all there. */
  readonly bestEffortsRecovery?: boolean
  /** Neither check nor lock the marker. */
  readonly allowBackup?: boolean
}

export const NO_HEAD: Head = { fork: 0, length: 0, signature: null }

export async function openDatabase(folder: string, options: DatabaseOptions): Promise<Database> {
  const database = new Storage(folder, {
    createIfMissing: !options.readOnly,
    walRecoveryMode: BAD_LOG.fail,
    // Compaction would move live blobs, and one rotten blob would then fail every later write.
    blobGarbageCollectionAgeCutOff: 0,
    // Two of these are held while one is flushed. The default is 64 MiB.
    writeBufferSize: 24 * MiB,
    ...options
  })
  try {
    // hypercore-storage's own `ready` deletes the logs after one kind of failure, even read-only.
    await database.db.ready()
    return database
  } catch (error) {
    await database.close().catch(noop)
    throw error
  }
}

/** Reads a core's records with no help from the rest of the database, which may be damaged. */
export function storageAt({ db }: Database, { corePointer, dataPointer }: Pointer): CoreStorage {
  const [pointer, view] = [{ corePointer, dataPointer, dependencies: [] }, new View()]
  return { read: () => new transactions.CoreRX(pointer, db, view, null, null, -1) }
}

export async function* coresIn(database: Database): AsyncGenerator<StoredCore> {
  for await (const { core } of database.createCoreStream()) {
    const storage = storageAt(database, core)
    const [auth, head] = await Promise.all([
      readRecord(storage, (batch) => batch.getAuth()),
      readRecord(storage, (batch) => batch.getHead())
    ])
    if (auth) yield { ...core, ...(auth as StoredCore), head: head ?? NO_HEAD, storage }
  }
}

/** The blocks that a core's bitfield says are stored. */
export async function heldBlocks({ storage, head }: StoredCore): Promise<BlockSet> {
  const held = new BlockSet()
  for (let number = 0; number * BLOCKS_PER_PAGE < head.length; number++) {
    const page = await readRecord(storage, (batch) => batch.getBitfieldPage(number))
    if (page) held.addPage(number, page)
  }
  return held
}

/** Orders heads by age. A truncation starts a new fork, so a later fork is newer at any length. */
export function compareHeads(a: Head, b: Head): number {
  return a.fork - b.fork || a.length - b.length
}

export function coreWithKey<Core extends { readonly key: Buffer }>(
  cores: readonly Core[],
  key: Buffer | undefined
): Core | undefined {
  return key && cores.find((core) => core.key.equals(key))
}
