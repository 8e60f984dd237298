// hypercore-storage, beneath Hypercore's API: the records of one core as they lie in the database.
import { afterMicrotasks } from '#runtime'
import { missingInternalError } from '../errors.js'
import type { Corestore, Hypercore } from '../types.js'

export interface TreeNode {
  /** Its place in the flat tree: block `n` has the leaf `2n`. */
  readonly index: number
  readonly size: number
  readonly hash: Buffer
}

export interface Head {
  readonly fork: number
  readonly length: number
  readonly signature: Buffer | null
  /** The tree's hash, which only a head from the database has. */
  readonly rootHash?: Buffer
}

export interface Auth {
  readonly key: Buffer
  readonly manifest: object | null
  readonly keyPair?: { readonly publicKey: Buffer; readonly secretKey: Buffer | null } | null
}

/** Reads that are sent to the database together, by `tryFlush`. */
export interface CoreRead {
  getAuth(): Promise<Auth | null>
  getHead(): Promise<Head | null>
  getBlock(index: number): Promise<Buffer | null>
  getTreeNode(index: number): Promise<TreeNode | null>
  getBitfieldPage(index: number): Promise<Buffer | null>
  tryFlush(): void
}

export interface CoreStorage {
  read(): CoreRead
}

interface PrivateCore {
  readonly _marking?: boolean
  readonly state?: { readonly storage?: CoreStorage }
  /** What all the sessions of a core share. */
  readonly core?: {
    readonly state?: Head & { readonly storage?: CoreStorage }
    readonly db?: { readonly path?: string }
  }
}

export function storageFolder({ storage }: Corestore): string {
  if (typeof storage?.path !== 'string') throw missingInternalError('Corestore', 'its folder')
  return storage.path
}

export function folderOfCore(core: Hypercore): string {
  return (core as PrivateCore).core?.db?.path ?? "the drive's store"
}

export async function hasCoreNamed({ storage, ns }: Corestore, name: string): Promise<boolean> {
  if (!storage?.getAlias) throw missingInternalError('Corestore', 'the names of its cores')
  return (await storage.getAlias({ name, namespace: ns })) !== null
}

/** The signed head of an open core, and its records. */
export function storedState(core: Hypercore): { head: Head; storage: CoreStorage } {
  const state = (core as PrivateCore).core?.state
  if (typeof state?.storage?.read !== 'function')
    throw missingInternalError('Hypercore', 'its tree')
  const { fork, length, signature, storage } = state
  return { head: { fork, length, signature }, storage }
}

/** A session's records, unless a read of them needs more: decrypting, or marking for a sweep. */
export function plainStorageOf(core: Hypercore): CoreStorage | undefined {
  const { state, _marking } = core as PrivateCore
  const isPlain = core.encryption === null && core.closing === null && _marking === false
  return isPlain && typeof state?.storage?.read === 'function' ? state.storage : undefined
}

export const readAuth = (storage: CoreStorage): Promise<Auth | null> =>
  readRecord(storage, (batch) => batch.getAuth())

export const readHead = (storage: CoreStorage): Promise<Head | null> =>
  readRecord(storage, (batch) => batch.getHead())

export const readBlock = (storage: CoreStorage, index: number): Promise<Buffer | null> =>
  readRecord(storage, (batch) => batch.getBlock(index))

export const readNode = (storage: CoreStorage, index: number): Promise<TreeNode | null> =>
  readRecord(storage, (batch) => batch.getTreeNode(index))

export const readBitfieldPage = (storage: CoreStorage, index: number): Promise<Buffer | null> =>
  readRecord(storage, (batch) => batch.getBitfieldPage(index))

const READS_PER_BATCH = 64

export const readBlocks = (
  storage: CoreStorage,
  indexes: readonly number[]
): Promise<(Buffer | null)[]> => readMany(storage, indexes, (batch, index) => batch.getBlock(index))

export const readNodes = (
  storage: CoreStorage,
  indexes: readonly number[]
): Promise<(TreeNode | null)[]> =>
  readMany(storage, indexes, (batch, index) => batch.getTreeNode(index))

/** Many records, in few trips. One that cannot be read is null, and so are those on its trip. */
async function readMany<T>(
  storage: CoreStorage,
  indexes: readonly number[],
  read: (batch: CoreRead, index: number) => Promise<T | null>
): Promise<(T | null)[]> {
  const trips: Promise<(T | null)[]>[] = []
  for (let first = 0; first < indexes.length; first += READS_PER_BATCH) {
    const batch = storage.read()
    const reads = indexes.slice(first, first + READS_PER_BATCH).map((index) => read(batch, index))
    batch.tryFlush()
    trips.push(Promise.all(reads).catch(() => reads.map(() => null)))
  }
  return (await Promise.all(trips)).flat()
}

/** Emptied at the end of each tick. */
const batchesOfTick = new Map<CoreStorage, { batch: CoreRead; count: number }>()

/** The reads of one tick share a trip to the storage thread, which is most of a small one's cost. */
async function readRecord<T>(
  storage: CoreStorage,
  read: (batch: CoreRead) => Promise<T>
): Promise<T> {
  let open = batchesOfTick.get(storage)
  if (!open || open.count === READS_PER_BATCH) {
    open = { batch: storage.read(), count: 0 }
    // Looked up now, so that the caller hears of it if it is gone.
    const flush = open.batch.tryFlush.bind(open.batch)
    batchesOfTick.set(storage, open)
    afterMicrotasks(() => {
      batchesOfTick.delete(storage)
      flush()
    })
  }
  open.count++
  try {
    return await read(open.batch)
  } catch {
    // One damaged record fails its whole batch, so each is read again alone.
    const batch = storage.read()
    const record = read(batch)
    batch.tryFlush()
    return record
  }
}
