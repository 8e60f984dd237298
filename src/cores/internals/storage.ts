// hypercore-storage, beneath Hypercore's API: the records of one core as they lie in the database.
import { afterMicrotasks } from '#runtime'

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

const READS_PER_BATCH = 64

const openBatches = new WeakMap<CoreStorage, { batch: CoreRead; count: number }>()

/**
 * Reads one record. The reads of one tick share a trip to the storage thread, which is most of the
 * cost of a small one.
 */
export function readRecord<T>(
  storage: CoreStorage,
  read: (batch: CoreRead) => Promise<T>
): Promise<T> {
  let open = openBatches.get(storage)
  if (!open || open.count === READS_PER_BATCH) {
    const started = (open = { batch: storage.read(), count: 0 })
    // Looked up now, so that the caller hears of it if it is gone.
    const flush = started.batch.tryFlush.bind(started.batch)
    openBatches.set(storage, started)
    afterMicrotasks(() => {
      if (openBatches.get(storage) === started) openBatches.delete(storage)
      flush()
    })
  }
  open.count++
  // A failure is tried again alone, so that one damaged record does not fail its neighbours.
  return read(open.batch).catch(() => {
    const batch = storage.read()
    const record = read(batch)
    batch.tryFlush()
    return record
  })
}
