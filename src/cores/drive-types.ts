// Hyperdrive ships no types. These are its API, and the objects that it hands out.
import type { EventEmitter } from 'node:events'
import type {
  BlobId,
  Corestore,
  Download,
  Hyperblobs,
  Hypercore,
  KeyRange,
  ListOptions,
  Manifest,
  ObjectStream,
  Resource,
  WaitOptions
} from './core-types.js'

/** What an entry stores. */
export interface EntryValue {
  readonly executable: boolean
  readonly linkname: string | null
  readonly blob: BlobId | null
  readonly metadata: unknown
  /** The hashes of an entry whose `metadata` is neither an object nor null. */
  readonly hashedStat?: string
}

/** A file or symlink of a drive. `seq` is the index of its block. */
export interface Entry {
  readonly seq: number
  readonly key: string
  readonly value: EntryValue
}

/** An entry now (`left`) and before (`right`), from `diff`. */
export interface EntryChange {
  readonly left: Entry | null
  readonly right: Entry | null
}

/** The result of `watch`. */
export interface Watcher<Drive> extends Resource, AsyncIterable<[current: Drive, previous: Drive]> {
  next(): Promise<IteratorResult<[current: Drive, previous: Drive], undefined>>
  return(): Promise<IteratorResult<[current: Drive, previous: Drive], undefined>>
  destroy(): Promise<void>
}

/** One step of a mirror. */
export interface MirrorChange {
  readonly op: string
  readonly key: string
  readonly bytesRemoved: number
  readonly bytesAdded: number
}

/** A mirror-drive, which runs as it is iterated or when `done` is called. */
export interface Mirror extends AsyncIterable<MirrorChange> {
  readonly count: { files: number; add: number; remove: number; change: number }
  readonly bytesAdded: number
  readonly bytesRemoved: number
  readonly finished: boolean
  readonly peers: readonly unknown[]
  readonly downloadProgress: number
  readonly downloadedBlocks: number
  readonly downloadedBytes: number
  readonly uploadedBlocks: number
  readonly uploadedBytes: number
  done(): Promise<void>
  monitor(options?: { interval?: number }): EventEmitter & { stats: unknown; destroy(): void }
}

/** A monitor's counts for one direction. */
// prettier-ignore
export type TransferStats = Readonly<Record<
  | 'startTime' | 'percentage' | 'peers' | 'speed' | 'blocks' | 'totalBytes' | 'monitoringBytes'
  | 'targetBytes' | 'targetBlocks',
  number
>>

/** The result of `monitor`. */
export interface Monitor extends Resource {
  readonly name: string | null
  readonly entry: Entry | null
  readonly peers: number
  readonly downloadStats: TransferStats
  readonly uploadStats: TransferStats
  downloadSpeed(): number
  uploadSpeed(): number
}

/** The Hyperbee of a drive's entries or, in a batch, Hyperbee's batch. */
export interface EntryTree {
  readonly core: Hypercore
  readonly feed: Hypercore
  readonly version: number
  /** Only in a batch. */
  readonly tree?: unknown
  lock?(): Promise<unknown>
  flush?(): Promise<void>
  ready(): Promise<void>
  get(key: unknown, options?: object): Promise<{ seq: number; key: unknown; value: unknown } | null>
  put(key: unknown, value?: unknown, options?: object): Promise<void>
  del(key: unknown, options?: object): Promise<void>
  createReadStream(range?: object, options?: object): ObjectStream<unknown>
  createHistoryStream(options?: object): ObjectStream<unknown>
}

/** A plain Hyperdrive. */
export interface Hyperdrive extends Resource, AsyncIterable<Entry> {
  readonly id: string
  readonly key: Buffer
  readonly discoveryKey: Buffer
  readonly contentKey: Buffer | undefined
  readonly encryptionKey: Buffer | null
  readonly version: number
  readonly writable: boolean
  readonly readable: boolean
  readonly supportsMetadata: boolean
  readonly opening: Promise<void> | null
  readonly closing: Promise<void> | null
  readonly corestore: Corestore
  readonly core: Hypercore
  readonly db: EntryTree
  readonly blobs: Hyperblobs | null
  readonly monitors: ReadonlySet<Monitor>
  flush(): Promise<void>
  purge(): Promise<void>
  checkout(version: number): Hyperdrive
  batch(): Hyperdrive
  watch(folder?: string): Watcher<Hyperdrive>
  getBlobs(): Promise<Hyperblobs>
  getBlobsLength(version?: number): Promise<number>
  get(path: string | Entry, options?: object | null): Promise<Buffer | null>
  put(path: string, data: Uint8Array | string | ArrayBufferLike, options?: object): Promise<void>
  createReadStream(path: string | Entry, options?: object | null): ObjectStream<Buffer>
  createWriteStream(path: string, options?: object): NodeJS.WritableStream
  entry(
    path: string | Entry,
    options?: (WaitOptions & { follow?: boolean }) | null
  ): Promise<Entry | null>
  exists(path: string): Promise<boolean>
  has(path: string): Promise<boolean>
  entries(range?: KeyRange | null, options?: ListOptions): ObjectStream<Entry>
  list(folder?: string | null, options?: ListOptions): ObjectStream<Entry>
  list(options: ListOptions): ObjectStream<Entry>
  readdir(folder?: string, options?: WaitOptions): ObjectStream<string>
  diff(version: number, folder?: string | null, options?: ListOptions): ObjectStream<EntryChange>
  diff(version: number, options: ListOptions): ObjectStream<EntryChange>
  compare(a: Entry, b: Entry): number
  putEntry(path: string, value?: Partial<EntryValue>): Promise<void>
  symlink(path: string, linkname: string, options?: { metadata?: unknown }): Promise<void>
  del(path: string): Promise<void>
  clear(path: string, options?: { diff?: boolean } | null): Promise<{ blocks: number } | null>
  clearAll(options?: { diff?: boolean } | null): Promise<{ blocks: number } | null>
  truncate(version: number, options?: { blobs?: number }): Promise<void>
  download(folder?: string, options?: object): Download & Resource
  download(options: ListOptions): Download & Resource
  downloadDiff(version: number, folder?: string | null, options?: object): Promise<Download>
  downloadDiff(version: number, options: ListOptions): Promise<Download>
  downloadRange(entryRanges: readonly object[], blobRanges: readonly object[]): Promise<Download>
  mirror(destination: object, options?: object): Mirror
  monitor(path?: string, options?: object): Monitor
  closeMonitors(): Promise<void>
  replicate: Corestore['replicate']
  findingPeers(): () => void
  update(options?: { wait?: boolean }): Promise<boolean>
  setActive(active: boolean): void
}

/** The static methods of Hyperdrive. */
export interface HyperdriveStatics {
  getDriveKey(store: Corestore): Promise<Buffer>
  getContentKey(manifest: Manifest | Hypercore, key?: Buffer): Buffer | null
  getContentManifest(manifest: Manifest, key?: Buffer): Manifest | null
  normalizePath(path: string): string
}
