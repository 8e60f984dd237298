// How Hyperbee, Hyperblobs and Hypercore encode and sign what they store.
import type { Manifest } from '../types.js'
import load from './private-files.cjs'
import type { Auth, Head, TreeNode } from './storage.js'

const messages = load.beeMessages()

/** Hyperdrive keeps its entries under this prefix. */
export const FILES = 'files\0'

/** Block 0 of every drive whose content key follows from its manifest: `hyperbee`, with no metadata. */
export const HEADER = Buffer.from('\n\x08hyperbee\x12\x00', 'latin1')

/** One write to a Hyperbee, with the nodes of the B-tree that it changed. */
export interface BeeBlock {
  readonly key: Buffer
  readonly value: Buffer | null
  readonly index: Buffer
}

export interface BeeNode {
  /** The blocks that have its keys. */
  readonly keys: readonly number[]
  /** Pairs: the block that a child is in, and its place among that block's nodes. */
  readonly children: readonly number[]
}

export function decodeBeeBlock(bytes: Buffer): BeeBlock {
  return messages.Node.decode(bytes)
}

export function encodeBeeBlock(key: Buffer, value: Buffer | null, levels: BeeNode[]): Buffer {
  return messages.Node.encode({ key, value, index: messages.YoloIndex.encode({ levels }) })
}

export function nodesIn({ index }: Pick<BeeBlock, 'index'>): BeeNode[] {
  return messages.YoloIndex.decode(index).levels
}

/** The blocks of a file that was written with `dedup`, from the blocks of its map. */
export function decodeBlockMap(blocks: (Buffer | null)[]): { index: number; byteLength: number }[] {
  return load.blockMap().decode(blocks)?.blocks ?? []
}

export function isSigned({ key, manifest }: Auth, head: Head, roots: readonly TreeNode[]): boolean {
  const batch = new (load.merkleTree().MerkleTreeBatch)({ ...head, roots })
  try {
    return new (load.verifier())(key, manifest).verify(batch, head.signature)
  } catch {
    return false // The signature does not even decode.
  }
}

export function isManifestOf(key: Buffer, manifest: object | null | undefined): boolean {
  const Verifier = load.verifier()
  return !!manifest && (Verifier.isValidManifest(key, manifest) || Verifier.isCompat(key, manifest))
}

export function encodeManifest(manifest: Manifest): Buffer {
  return load.verifier().encodeManifest(manifest)
}

export function decodeManifest(bytes: Buffer): Manifest {
  return load.verifier().decodeManifest(bytes)
}
