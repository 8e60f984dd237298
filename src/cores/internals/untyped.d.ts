// The parts that we use of the private files in private-files.cts.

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

declare module 'hyperblobs/lib/block-map.js' {
  const blockMap: {
    decode(blocks: (Buffer | null)[]): { blocks: { index: number; byteLength: number }[] } | null
  }
  export default blockMap
}

declare module 'hyperbee/lib/messages.js' {
  interface Codec<Message> {
    decode(bytes: Buffer): Message
    encode(message: Message): Buffer
  }
  const messages: {
    Node: Codec<import('./encodings.js').BeeBlock>
    YoloIndex: Codec<{ levels: import('./encodings.js').BeeNode[] }>
  }
  export default messages
}
