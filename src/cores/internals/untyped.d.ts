// The parts that we use of the packages beneath Hypercore's API, which ship no types.

declare module 'flat-tree' {
  const flat: {
    parent(index: number): number
    children(index: number): [number, number]
    leftSpan(index: number): number
    /** The roots of a tree whose leaves end before `index`. */
    fullRoots(index: number): number[]
  }
  export default flat
}

declare module 'hypercore-crypto' {
  type TreeNode = import('./storage.js').TreeNode
  const crypto: {
    data(block: Buffer): Buffer
    parent(left: TreeNode, right: TreeNode): Buffer
    tree(roots: readonly TreeNode[]): Buffer
    discoveryKey(key: Buffer): Buffer
    keyPair(seed: Buffer): { publicKey: Buffer; secretKey: Buffer }
  }
  export default crypto
}

declare module 'hypercore/lib/merkle-tree.js' {
  export const MerkleTreeBatch: new (state: object) => object
}

declare module 'hypercore/lib/verifier.js' {
  export default class Verifier {
    constructor(key: Buffer, manifest: object | null)
    verify(batch: object, signature: Buffer | null): boolean
    static encodeManifest(manifest: object): Buffer
    static decodeManifest(bytes: Buffer): import('../types.js').Manifest
    static isValidManifest(key: Buffer, manifest: object): boolean
    static isCompat(key: Buffer, manifest: object): boolean
  }
}
