// The parts of Hypercore, Corestore, Hyperblobs and Hyperbee that we use or pass on.
import type { EventEmitter } from 'node:events'
import type { Duplex } from 'node:stream'

/** Where a file's content lies in the content core. */
export interface BlobId {
  readonly blockOffset: number
  readonly blockLength: number
  readonly byteOffset: number
  /** With `blockMap`, the length of the map and not of the file. */
  readonly byteLength: number
  readonly blockMap?: boolean
}

/** How a read treats blocks that are not stored here. */
export interface WaitOptions {
  /** Whether to ask peers for blocks that are not stored here. */
  readonly wait?: boolean
  /** Give up once the peers have sent nothing for this many milliseconds. 0 means never. */
  readonly timeout?: number
}

/** Bounds on keys. */
export interface KeyRange<Key = string> {
  readonly gt?: Key
  readonly gte?: Key
  readonly lt?: Key
  readonly lte?: Key
}

/** Options of `list`, `entries` and `diff`. */
export type ListOptions = WaitOptions & {
  readonly recursive?: boolean
  readonly ignore?: string | readonly string[] | ((key: string) => boolean) | null
  readonly limit?: number
  readonly reverse?: boolean
}

/** A streamx stream of objects. */
export interface ObjectStream<T> extends EventEmitter, AsyncIterable<T> {
  readonly destroyed: boolean
  on(event: 'data', listener: (item: T) => void): this
  on(event: 'error', listener: (error: Error) => void): this
  on(event: string | symbol, listener: (...args: never[]) => void): this
  read(): T | null
  pause(): this
  resume(): this
  pipe<Destination>(destination: Destination, done?: (error: Error | null) => void): Destination
  destroy(error?: Error): void
}

/** Something that opens and closes. */
export interface Resource extends EventEmitter {
  readonly opened: boolean
  readonly closed: boolean
  ready(): Promise<void>
  close(): Promise<void>
}

/** A download that is under way. */
export interface Download {
  ready(): Promise<void>
  done(): Promise<void>
  destroy(): void
}

/** Who may sign a core. */
export interface Manifest {
  readonly version: number
  readonly signers: readonly { readonly namespace: Uint8Array }[]
}

/** A session of a signed, append-only log. */
export interface Hypercore extends EventEmitter {
  readonly id: string
  readonly key: Buffer
  readonly discoveryKey: Buffer
  readonly length: number
  readonly contiguousLength: number
  readonly byteLength: number
  readonly fork: number
  readonly writable: boolean
  readonly readable: boolean
  readonly opened: boolean
  readonly closed: boolean
  readonly snapshotted: boolean
  readonly peers: readonly unknown[]
  readonly manifest: Manifest | null
  readonly keyPair: unknown
  readonly encryption: unknown
  readonly closing: unknown
  ready(): Promise<void>
  close(): Promise<void>
  session(options?: object): Hypercore
  snapshot(): Hypercore
  has(start: number, end?: number): Promise<boolean>
  get(
    index: number,
    options?: WaitOptions & { onwait?: (index: number, core: Hypercore) => void }
  ): Promise<Buffer | null>
  seek(byte: number, options?: WaitOptions): Promise<[block: number, offset: number] | null>
  append(blocks: readonly Uint8Array[]): Promise<{ length: number }>
  truncate(length: number, options?: { fork: number }): Promise<void>
  clear(start: number, end?: number): Promise<unknown>
  update(options?: { wait?: boolean }): Promise<boolean>
  download(range?: {
    start?: number
    end?: number
    length?: number
    blocks?: readonly number[]
    linear?: boolean
  }): Download
  getUserData(key: string): Promise<Buffer | null>
  setUserData(key: string, value: Buffer): Promise<void>
  verifyFullyRemote(proof: object): Promise<unknown>
  /** @internal */
  treeHash(length: number): Promise<Buffer>
  findingPeers(): () => void
  replicate: Corestore['replicate']
}

/** The store of a drive's cores. */
export interface Corestore {
  readonly readOnly: boolean
  readonly storage: {
    readonly path: string
    getAlias(alias: { name: string; namespace: Uint8Array }): Promise<Buffer | null>
  }
  readonly ns: Uint8Array
  ready(): Promise<void>
  close(): Promise<void>
  get(options: object): Hypercore
  session(options?: object): Corestore
  namespace(name: string | Uint8Array): Corestore
  findingPeers(): () => void
  replicate(initiatorOrStream: unknown, options?: object): Duplex
  createKeyPair(name: string): Promise<{ publicKey: Buffer; secretKey: Buffer }>
  list(): AsyncIterable<Buffer>
  getAuth(discoveryKey: Buffer): Promise<{ key: Buffer; manifest: Manifest | null } | null>
}

/** Hyperblobs' write stream. */
export interface BlobWriteStream extends EventEmitter {
  readonly id: BlobId
  write(chunk: Uint8Array): boolean
  end(): void
  destroy(): void
}

/** A drive's content. */
export interface Hyperblobs {
  readonly core: Hypercore
  readonly blockSize: number
  get(id: BlobId | null, options?: object): Promise<Buffer | null>
  put(data: Uint8Array | string, options?: object): Promise<BlobId>
  clear(id: BlobId, options?: object): Promise<unknown>
  getByteLength(id: BlobId): Promise<number>
  getBlockMap(id: BlobId): Promise<{ blocks: { index: number; byteLength: number }[] } | null>
  createReadStream(
    id: BlobId,
    options?: WaitOptions & { start?: number; end?: number; length?: number; prefetch?: boolean }
  ): ObjectStream<Buffer>
  createWriteStream(options?: {
    dedup?: boolean
    blob?: BlobId | null
    core?: Hypercore
    eagerOpen?: boolean
  }): BlobWriteStream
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
