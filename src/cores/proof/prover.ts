import { isRot, RotError } from '../damage.js'
import { readBlock, readNode, storedState, type TreeNode } from '../internals/storage.js'
import type { Hypercore } from '../types.js'
import { SignedTree } from './signed-tree.js'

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
    const [tree, stored] = await Promise.all([
      this.#open(),
      given ?? readBlock(storedState(this.#core).storage, index)
    ])
    if (!stored) throw new RotError(`block ${index} is gone`)
    if (await tree?.proves(index, stored)) return stored.length
    await this.proveLeaf(index)
    throw new RotError(`block ${index} is not what was signed`)
  }

  /** Fails with rot unless the tree is whole from its root to a block, as a peer needs it to be. */
  async proveLeaf(index: number): Promise<void> {
    if (await (await this.#open())?.leaf(index)) return
    throw new RotError(`the signed tree is broken above block ${index}`)
  }

  #open(): Promise<SignedTree | null> {
    const { head, storage } = storedState(this.#core)
    const { signature } = head
    if (!this.#tree || this.#tree.signature !== signature) {
      const { key, manifest } = this.#core
      const stored = (index: number): Promise<TreeNode | null> =>
        readNode(storage, index).catch((error: unknown) => {
          if (isRot(error)) return null
          throw error
        })
      const opening = SignedTree.open({ key, manifest }, head, [stored])
      this.#tree = { signature, opening }
    }
    return this.#tree.opening
  }
}
