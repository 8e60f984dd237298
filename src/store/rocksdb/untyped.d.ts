// The parts that we use of hypercore-storage, which ships no types.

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
  const keys: {
    core: {
      block(dataPointer: number, index: number): Buffer
      bitfield(dataPointer: number, page: number, type: 0): Buffer
    }
  }
  export default keys
}
