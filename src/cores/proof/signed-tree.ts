// Hypercore checks a block against the signed Merkle tree when it arrives, and never again.
import flat from 'flat-tree'
import QuickLRU from 'quick-lru'
import lazy from '../../util/lazy.cjs'
import { getOrCreate } from '../../util/maps.js'
import { isSigned } from '../internals/encodings.js'
import type { Auth, Head, TreeNode } from '../internals/storage.js'

/** Offers a node of the tree. It may be wrong. */
export type NodeOffer = (index: number) => Promise<TreeNode | null>

type Pair = readonly [TreeNode, TreeNode]

/** Blocks are mostly read in order, so a node that has not been used for this long is forgotten. */
const PAIRS_KEPT = 4096

export function leafOf(index: number, block: Buffer): TreeNode {
  return { index: 2 * index, size: block.length, hash: lazy.crypto().data(block) }
}

export function parentOf(left: TreeNode, right: TreeNode): TreeNode {
  const index = flat.parent(left.index)
  return { index, size: left.size + right.size, hash: lazy.crypto().parent(left, right) }
}

/** All the nodes that follow from some neighbouring blocks, and those of them that have no parent among them. */
export function nodesOver(
  start: number,
  blocks: readonly Buffer[]
): Record<'all' | 'tops', TreeNode[]> {
  const [all, tops]: [TreeNode[], TreeNode[]] = [[], []]
  for (const [at, block] of blocks.entries()) {
    let node = leafOf(start + at, block)
    for (all.push(node); tops.at(-1)?.index === flat.sibling(node.index); all.push(node))
      node = parentOf(tops.pop()!, node)
    tops.push(node)
  }
  return { all, tops }
}

export function isSameNode(a: TreeNode, b: TreeNode): boolean {
  return a.size === b.size && a.hash.equals(b.hash)
}

/** The part of a core's tree that follows from a signature by its writer. */
export class SignedTree {
  /** Told of each node as it is proved, perhaps more than once. */
  onProved: ((node: TreeNode) => void) | undefined
  readonly #offers: readonly NodeOffer[]
  readonly #pairs = new QuickLRU<number, Promise<Pair | null>>({ maxSize: PAIRS_KEPT })

  private constructor(
    private readonly auth: Auth,
    readonly head: Head,
    readonly roots: readonly TreeNode[],
    offers: readonly NodeOffer[]
  ) {
    this.#offers = offers
  }

  /** Null if no offer has the roots that were signed. Later offers are asked only at need. */
  static async open(
    auth: Auth,
    head: Head,
    offers: readonly NodeOffer[]
  ): Promise<SignedTree | null> {
    const indexes = flat.fullRoots(2 * head.length)
    const offered: (TreeNode | null)[][] = []
    for (const offer of offers) {
      offered.push(await Promise.all(indexes.map(offer)))
      for (const order of [offered, offered.toReversed()]) {
        const roots = indexes.flatMap((_, at) => order.find((nodes) => nodes[at])?.[at] ?? [])
        if (roots.length < indexes.length) break
        if (head.length === 0 || isSigned(auth, head, roots))
          return new SignedTree(auth, head, roots, offers)
      }
    }
    return null
  }

  get rootHash(): Buffer {
    return lazy.crypto().tree(this.roots)
  }

  /** Whether this tree began as the one that `earlier` signed. Undefined if the nodes are lacking. */
  async extends(earlier: Head): Promise<boolean | undefined> {
    if (earlier.length > this.head.length) return false
    if (!earlier.signature) return undefined
    const roots = await Promise.all(flat.fullRoots(2 * earlier.length).map((at) => this.#node(at)))
    return roots.every((root) => root !== null) ? isSigned(this.auth, earlier, roots) : undefined
  }

  /** Whether these are nodes of this tree. Undefined if that cannot be told for want of its own. */
  async hasNodes(nodes: readonly TreeNode[]): Promise<boolean | undefined> {
    const own = await Promise.all(nodes.map(({ index }) => this.#node(index)))
    if (own.some((node, at) => node && !isSameNode(node, nodes[at]!))) return false
    return own.includes(null) ? undefined : true
  }

  /** The true leaf of a block, or null if the way to it from a root is broken. */
  leaf(index: number): Promise<TreeNode | null> {
    return index < this.head.length ? this.#node(2 * index) : Promise.resolve(null)
  }

  async proves(index: number, block: Buffer): Promise<boolean> {
    const signed = await this.leaf(index)
    return signed !== null && isSameNode(signed, leafOf(index, block))
  }

  async #node(index: number): Promise<TreeNode | null> {
    const root = this.roots.find((root) => root.index === index)
    if (root) return root
    const parent = flat.parent(index)
    return (await this.#childrenOf(parent))?.[index < parent ? 0 : 1] ?? null
  }

  #childrenOf(index: number): Promise<Pair | null> {
    return getOrCreate(this.#pairs, index, () => this.#findChildren(index))
  }

  async #findChildren(index: number): Promise<Pair | null> {
    const children = flat.children(index)
    const ask = (offer: NodeOffer): Promise<(TreeNode | null)[]> => Promise.all(children.map(offer))
    // The first offer is read while the parent is proved, so a whole path takes one trip.
    const [parent, first] = await Promise.all([this.#node(index), ask(this.#offers[0]!)])
    if (!parent) return null

    const lefts: TreeNode[] = []
    const rights: TreeNode[] = []
    for (const [at, offer] of this.#offers.entries()) {
      const [left, right] = at === 0 ? first : await ask(offer)
      if (left) lefts.push(left)
      if (right) rights.push(right)
      for (const left of lefts) {
        const right = rights.find((right) => isSameNode(parentOf(left, right), parent))
        if (!right) continue
        this.onProved?.(left)
        this.onProved?.(right)
        return [left, right]
      }
    }
    return null
  }
}
