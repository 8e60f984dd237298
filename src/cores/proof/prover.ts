import { isRot, RotError } from '../damage.js'
import { readBlock, readNode, readNodes, storedState } from '../internals/storage.js'
import type { Hypercore } from '../types.js'
import { isSameNode, nodesOver, SignedTree, type NodeOffer } from './signed-tree.js'

/** Proves the stored blocks of an open core against its signed tree. Make one for each task. */
export class Prover {
  readonly #core: Hypercore
  #tree: { signature: unknown; opening: Promise<SignedTree | null> } | undefined

  constructor(core: Hypercore) {
    this.#core = core
  }

  /** Gives a block's size, or fails with rot. Pass the block if it has just been read. */
  async prove(index: number, block?: Buffer): Promise<number> {
    // The tree is over the encrypted bytes.
    const given = this.#core.encryption === null ? block : undefined
    const stored = given ?? (await readBlock(storedState(this.#core).storage, index))
    if (!stored) throw new RotError(`block ${index} is gone`)
    if (await (await this.#open())?.proves(index, stored)) return stored.length
    await this.proveLeaf(index)
    throw new RotError(`block ${index} is not what was signed`)
  }

  /** Whether bytes from elsewhere are a block. It fails with rot if the tree cannot tell. */
  async isSigned(index: number, bytes: Buffer): Promise<boolean> {
    await this.proveLeaf(index)
    return (await this.#open())!.proves(index, bytes)
  }

  /** Whether `prove` would pass each of these blocks, the first of which is at `start`. */
  async provesRun(start: number, blocks: readonly Buffer[]): Promise<boolean> {
    const tree = await this.#open()
    if (!tree || start + blocks.length > tree.head.length) return false
    const { all, tops } = nodesOver(start, blocks)
    // A peer is sent the stored nodes, so those must be sound too.
    const reading = readNodes(
      storedState(this.#core).storage,
      all.map(({ index }) => index)
    )
    const [hasTops, stored] = await Promise.all([tree.hasNodes(tops), reading])
    return (
      hasTops === true && stored.every((node, at) => node !== null && isSameNode(node, all[at]!))
    )
  }

  /** Fails with rot unless the tree is whole from its root to a block, as a peer needs it to be. */
  async proveLeaf(index: number): Promise<void> {
    if (await (await this.#open())?.leaf(index)) return
    throw new RotError(`the signed tree is broken above block ${index}`)
  }

  #open(): Promise<SignedTree | null> {
    const { signature } = storedState(this.#core).head
    if (!this.#tree || this.#tree.signature !== signature) {
      this.#tree = { signature, opening: storedTree(this.#core) }
    }
    return this.#tree.opening
  }
}

/** The tree of an open core as it is now, or null if its roots are not the signed ones. */
export function storedTree(core: Hypercore): Promise<SignedTree | null> {
  const { key, manifest } = core
  return SignedTree.open({ key, manifest }, storedState(core).head, [storedNodes(core)])
}

export function storedNodes(core: Hypercore): NodeOffer {
  const { storage } = storedState(core)
  return (index) =>
    readNode(storage, index).catch((error: unknown) => {
      if (isRot(error)) return null
      throw error
    })
}
