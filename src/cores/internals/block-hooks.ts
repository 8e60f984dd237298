// Every read of a core's block goes through its storage's `getBlock`, and every write through `putBlock`.
// This wraps both on the storage of one core. No prototype changes, so an app's other cores are as they were.
import type { BlockRange } from '../blocks/block-set.js'
import { missingInternalError } from '../errors.js'
import type { Hypercore } from '../types.js'
import { storedState, type CoreRead } from './storage.js'

/** Writes that go to the database together. A core's local records are never sent to peers. */
export interface RecordWrite {
  putBlock(index: number, block: Uint8Array): void
  deleteBlockRange(start: number, end: number): void
  putLocal(key: Buffer, value: Buffer): void
  deleteLocalRange(gte: Buffer, lt: Buffer): void
  flush(): Promise<unknown>
}

export interface RecordStorage {
  read(fork?: number): CoreRead & { getLocal(key: Buffer): Promise<Buffer | null> }
  write(): RecordWrite
  snapshot(): RecordStorage
  createLocalStream(range: {
    gte: Buffer
    lt: Buffer
  }): AsyncIterable<{ key: Buffer; value: Buffer }>
}

export interface BlockHooks {
  /** Asked for a block that the database lacks. */
  readonly readAbsent: (index: number) => Promise<Buffer | null> | null
  /** Whether a block is to be left out of a write, to which this may add. */
  readonly leavesOut: (index: number, write: RecordWrite) => boolean
  /** Told of a range that a write clears or truncates. */
  readonly onDeleted: (range: BlockRange, write: RecordWrite) => void
}

export function recordStorageOf(core: Hypercore): RecordStorage {
  const storage = storedState(core).storage as Partial<RecordStorage>
  if (!storage.createLocalStream || !storage.write || !storage.snapshot)
    throw missingInternalError('Hypercore', 'its local records')
  return storage as RecordStorage
}

export function hookBlocks(core: Hypercore, hooks: BlockHooks): void {
  const storage = recordStorageOf(core)
  const write = storage.write.bind(storage)
  storage.write = () => {
    const batch = write()
    const [put, remove] = [batch.putBlock.bind(batch), batch.deleteBlockRange.bind(batch)]
    batch.putBlock = (index, block) => {
      if (!hooks.leavesOut(index, batch)) put(index, block)
    }
    batch.deleteBlockRange = (start, end) => {
      remove(start, end)
      hooks.onDeleted({ start, end: end === -1 ? core.length : end }, batch)
    }
    return batch
  }
  hookReads(storage, hooks)
}

function hookReads(storage: RecordStorage, hooks: BlockHooks): RecordStorage {
  const [read, snapshot] = [storage.read.bind(storage), storage.snapshot.bind(storage)]
  storage.read = (fork) => {
    const batch = read(fork)
    const get = batch.getBlock.bind(batch)
    batch.getBlock = (index) => get(index).then((block) => block ?? hooks.readAbsent(index))
    return batch
  }
  storage.snapshot = () => hookReads(snapshot(), hooks)
  return storage
}
