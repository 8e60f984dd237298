// The Holepunch packages ship no types. These are the parts of them that we use or pass on.
import type { EventEmitter } from 'node:events'
import type { CoreStorage, Head } from './storage.js'

export interface BlobId {
  readonly blockOffset: number
  readonly blockLength: number
  readonly byteOffset: number
  /** With `blockMap`, the length of the map and not of the file. */
  readonly byteLength: number
  readonly blockMap?: boolean
}

export interface EntryValue {
  readonly executable: boolean
  readonly linkname: string | null
  readonly blob: BlobId | null
  readonly metadata: unknown
}

export interface Entry {
  readonly seq: number
  readonly key: string
  readonly value: EntryValue
}

export interface WaitOptions {
  /** Whether to ask peers for blocks that are not stored here. */
  readonly wait?: boolean
  /** How many milliseconds to wait for one block. */
  readonly timeout?: number
}

export interface KeyRange<Key = string> {
  readonly gt?: Key
  readonly gte?: Key
  readonly lt?: Key
  readonly lte?: Key
}

export type ListOptions = WaitOptions & {
  readonly recursive?: boolean
  readonly ignore?: string | readonly string[] | ((key: string) => boolean) | null
  readonly limit?: number
  readonly reverse?: boolean
}

export interface Download {
  done(): Promise<void>
  destroy(): void
}

export interface Manifest {
  readonly version: number
  readonly signers: readonly { readonly namespace: Uint8Array }[]
}

export interface Hypercore extends EventEmitter {
  readonly key: Buffer
  readonly length: number
  readonly contiguousLength: number
  readonly byteLength: number
  readonly fork: number
  readonly writable: boolean
  readonly snapshotted: boolean
  readonly peers: readonly unknown[]
  readonly manifest: Manifest | null
  readonly keyPair: unknown
  readonly encryption: unknown
  readonly closing: unknown
  /** @internal Private to hypercore. */
  readonly _marking?: boolean
  /** @internal Private to hypercore. */
  readonly state?: { readonly storage?: CoreStorage }
  /** @internal Private to hypercore: what all the sessions of a core share. */
  readonly core?: { readonly state?: Head & { readonly storage: CoreStorage } }
  ready(): Promise<void>
  close(): Promise<void>
  session(): Hypercore
  snapshot(): Hypercore
  has(start: number, end?: number): Promise<boolean>
  get(index: number, options?: WaitOptions): Promise<Buffer | null>
  append(blocks: readonly Uint8Array[]): Promise<{ length: number }>
  truncate(length: number): Promise<void>
  clear(start: number, end: number): Promise<unknown>
  update(options?: { wait?: boolean }): Promise<boolean>
  download(range: { start: number; end: number; linear?: boolean }): Download
}

export interface Corestore {
  readonly readOnly: boolean
  readonly storage: {
    readonly path: string
    /** @internal Set by `openStore`. */
    readonly whyReadOnly?: string
    /** @internal Set by `openStore`: syncs what has been written, and records the heads. */
    checkpoint?(): Promise<void>
    getAlias(alias: { name: string; namespace: Uint8Array }): Promise<Buffer | null>
  }
  readonly ns: Uint8Array
  ready(): Promise<void>
  close(): Promise<void>
  get(options: object): Hypercore
  list(): AsyncIterable<Buffer>
  getAuth(discoveryKey: Buffer): Promise<{ key: Buffer; manifest: Manifest | null } | null>
}

export interface BlobWriteStream extends EventEmitter {
  readonly id: BlobId
  write(chunk: Uint8Array): boolean
  end(): void
  destroy(): void
}

export interface Hyperblobs {
  readonly core: Hypercore
  readonly blockSize: number
  /** @internal Private to hyperblobs, and the only way to keep its write streams out. */
  _lock(onAcquired: (release: () => void) => void): void
  getBlockMap(id: BlobId): Promise<{ blocks: { index: number; byteLength: number }[] } | null>
  createReadStream(
    id: BlobId,
    options: WaitOptions & { start: number; length: number; signal?: AbortSignal }
  ): AsyncIterable<Buffer>
  createWriteStream(options: { dedup: boolean; blob: BlobId | null }): BlobWriteStream
}

export interface Hyperbee {
  readonly core: Hypercore
  ready(): Promise<void>
  get(key: Uint8Array, options?: WaitOptions): Promise<{ seq: number; value: Buffer } | null>
  put(key: Uint8Array, value: Uint8Array): Promise<void>
  createReadStream(
    range: KeyRange<Uint8Array>,
    options?: ListOptions
  ): AsyncIterable<{ key: Buffer }>
  batch(): {
    put(key: Uint8Array): Promise<void>
    del(key: Uint8Array): Promise<void>
    flush(): Promise<void>
    close(): Promise<void>
  }
}

export interface Change {
  readonly left: Entry | null
  readonly right: Entry | null
}

export interface Watcher<Drive> extends AsyncIterable<[current: Drive, previous: Drive]> {
  ready(): Promise<void>
  destroy(): Promise<void>
}

export interface Mirror extends AsyncIterable<{ op: string; key: string }> {
  readonly count: { files: number; add: number; remove: number; change: number }
  done(): Promise<void>
}

export interface Hyperdrive extends EventEmitter {
  readonly id: string
  readonly key: Buffer
  readonly discoveryKey: Buffer
  readonly contentKey: Buffer | undefined
  readonly encryptionKey: Buffer | null
  readonly version: number
  readonly writable: boolean
  readonly readable: boolean
  readonly opened: boolean
  readonly closing: unknown
  readonly closed: boolean
  readonly corestore: Corestore
  readonly core: Hypercore
  /** In a batch this is a Hyperbee batch, which has a `tree` and can take the write lock. */
  readonly db: { readonly tree?: unknown; lock(): Promise<unknown> }
  readonly blobs: Hyperblobs | null
  ready(): Promise<void>
  close(): Promise<void>
  flush(): Promise<void>
  purge(): Promise<void>
  checkout(version: number): Hyperdrive
  batch(): Hyperdrive
  watch(folder?: string): Watcher<Hyperdrive> & { map: (snapshot: unknown) => unknown }
  getBlobs(): Promise<Hyperblobs>
  getBlobsLength(version?: number): Promise<number>
  entry(path: string | Entry, options?: WaitOptions & { follow?: boolean }): Promise<Entry | null>
  exists(path: string): Promise<boolean>
  has(path: string): Promise<boolean>
  entries(range?: KeyRange, options?: ListOptions): AsyncIterable<Entry>
  list(folder?: string, options?: ListOptions): AsyncIterable<Entry>
  readdir(folder?: string, options?: WaitOptions): AsyncIterable<string>
  diff(version: number, folder?: string, options?: WaitOptions): AsyncIterable<Change>
  compare(a: Entry, b: Entry): number
  putEntry(path: string, value: Partial<EntryValue>): Promise<void>
  del(path: string): Promise<void>
  clearAll(options?: { diff?: boolean }): Promise<{ blocks: number } | null>
  truncate(version: number, options?: { blobs?: number }): Promise<void>
  download(folder?: string, options?: object): Download
  downloadDiff(version: number, folder?: string, options?: object): Promise<Download>
  downloadRange(entryRanges: readonly object[], blobRanges: readonly object[]): Promise<Download>
  mirror(destination: object, options?: object): Mirror
  monitor(path: string, options?: object): EventEmitter
  replicate(initiatorOrStream: unknown, options?: object): NodeJS.ReadWriteStream
  findingPeers(): () => void
  update(options?: { wait?: boolean }): Promise<boolean>
  setActive(active: boolean): void
}
