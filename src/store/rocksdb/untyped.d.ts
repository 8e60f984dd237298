// The parts that we use of the packages beneath Corestore, which ship no types.

declare module 'hypercore-storage' {
  const Storage: new (folder: string, options: object) => import('./database.js').Database
  export default Storage
}

declare module 'hypercore-storage/lib/tx.js' {
  const transactions: {
    CoreRX: new (
      pointer: object,
      db: object,
      view: object,
      treeCache: null,
      stats: null,
      fork: -1
    ) => import('../../cores/internals/storage.js').CoreRead
  }
  export default transactions
}

declare module 'hypercore-storage/lib/view.js' {
  const View: new () => object
  export default View
}

declare module 'hypercore-storage/lib/keys.js' {
  const keys: { core: { block(dataPointer: number, index: number): Buffer } }
  export default keys
}

declare module 'hyperblobs/lib/block-map.js' {
  const blockMap: {
    decode(blocks: (Buffer | null)[]): { blocks: { index: number; byteLength: number }[] } | null
  }
  export default blockMap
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
  const extensions: { tryLock(descriptor: number): boolean }
  export default extensions
}

declare module 'hypercore' {
  const Hypercore: { key(manifest: object): Buffer; parseManifest(manifest: object): object }
  export default Hypercore
}
