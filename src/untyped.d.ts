// The parts that we use of packages that ship no types.

declare module 'sodium-native' {
  const sodium: {
    crypto_generichash_STATEBYTES: number
    crypto_generichash_init(state: Uint8Array, key: null, length: number): void
    crypto_generichash_update(state: Uint8Array, input: Uint8Array): void
    crypto_generichash_final(state: Uint8Array, output: Uint8Array): void
  }
  export default sodium
}

declare module 'crypto-api' {
  interface Hasher {
    updateFromArray(bytes: Uint8Array): void
    finalize(): { stringify(encoding: 'hex'): string }
    getState(): unknown
    setState(state: unknown): Hasher
  }
  const api: { hasher(name: 'md2', options: object): Hasher }
  export default api
}

declare module 'protocol-buffers-encodings' {
  interface Encoding<T> {
    encode(value: T, buffer: Uint8Array, offset: number): Uint8Array
    decode: { (buffer: Uint8Array, offset: number): T; bytes: number }
    encodingLength(value: T): number
  }
  const encodings: {
    varint: Encoding<number>
    bytes: Encoding<Uint8Array>
    skip(wireType: number, buffer: Uint8Array, offset: number): number
  }
  export default encodings
}

declare module 'same-data' {
  export default function sameData(a: unknown, b: unknown): boolean
}

declare module 'unix-path-resolve' {
  export default function resolve(base: string, path: string): string
}

declare module 'hypercore-id-encoding' {
  const ids: {
    decode(id: string | Uint8Array): Buffer
    encode(key: Buffer): string
    isValid(id: string): boolean
  }
  export default ids
}

declare module 'corestore' {
  const Corestore: new (
    storage: object,
    options?: { readOnly?: boolean; globalCache?: object }
  ) => import('./cores/types.js').Corestore
  export default Corestore
}

declare module 'rache' {
  const Rache: new (options: { maxSize: number }) => object
  export default Rache
}

declare module 'hyperdrive' {
  const Hyperdrive: {
    new (
      store: import('./cores/types.js').Corestore,
      key?: Uint8Array
    ): import('./cores/types.js').Hyperdrive
  } & import('./cores/types.js').HyperdriveStatics
  export default Hyperdrive
}

declare module 'hyperbee' {
  const Hyperbee: new (
    core: import('./cores/types.js').Hypercore,
    options: { extension: false }
  ) => import('./cores/types.js').Hyperbee
  export default Hyperbee
}

declare module 'hyperdht' {
  export interface Socket extends NodeJS.EventEmitter {
    readonly destroyed: boolean
    /** What carries the encrypted bytes. */
    readonly rawStream: object
    destroy(): void
  }
  export interface Announcement {
    readonly publicKey: Buffer
    readonly relayAddresses: readonly object[]
  }
  export default class HyperDHT {
    constructor(options: { bootstrap?: readonly string[]; host?: string; firewalled?: boolean })
    lookup(topic: Uint8Array): AsyncIterable<{ peers: Announcement[] }>
    connect(publicKey: Buffer, options: Pick<Announcement, 'relayAddresses'>): Socket
    toArray(): unknown[]
    destroy(): Promise<void>
  }
}

declare module 'hyperswarm' {
  import type { Socket } from 'hyperdht'
  export interface Discovery {
    flushed(): Promise<unknown>
    refresh(): Promise<unknown>
  }
  export default class Hyperswarm {
    constructor(options: { dht: object; keyPair?: object; firewall?: (key: Buffer) => boolean })
    readonly connections: ReadonlySet<Socket>
    on(event: 'connection', listener: (socket: Socket) => void): this
    join(topic: Uint8Array, options: { server: boolean; client: boolean }): Discovery
    flush(): Promise<unknown>
    clear(): Promise<unknown>
    destroy(): Promise<void>
  }
}

declare module 'mutexify/promise.js' {
  /** Each call of the result takes a place in line, and gives the function that releases the lock. */
  export default function mutexify(): { (): Promise<() => void>; readonly locked: boolean }
}

declare module 'device-file' {
  export default class DeviceFile {
    constructor(path: string)
    static validate(path: string): Promise<boolean>
    ready(): Promise<void>
    close(): Promise<void>
  }
}

declare module 'fs-native-extensions' {
  const extensions: { tryLock(descriptor: number, offset?: number, length?: number): boolean }
  export default extensions
}

declare module 'hypercore' {
  const Hypercore: {
    key(manifest: object): Buffer
    parseManifest(manifest: object): object
    createProtocolStream(
      isInitiator: boolean
    ): import('node:stream').Duplex & { noiseStream: import('hyperdht').Socket }
  }
  export default Hypercore
}

declare module 'flat-tree' {
  const flat: {
    index(depth: number, offset: number): number
    parent(index: number): number
    sibling(index: number): number
    children(index: number): [number, number]
    leftSpan(index: number): number
    /** The roots of a tree whose leaves end before `index`. */
    fullRoots(index: number): number[]
  }
  export default flat
}

declare module 'hypercore-crypto' {
  type TreeNode = import('./cores/internals/storage.js').TreeNode
  const crypto: {
    data(block: Buffer): Buffer
    parent(left: TreeNode, right: TreeNode): Buffer
    tree(roots: readonly TreeNode[]): Buffer
    discoveryKey(key: Buffer): Buffer
    keyPair(seed: Buffer): { publicKey: Buffer; secretKey: Buffer }
  }
  export default crypto
}
