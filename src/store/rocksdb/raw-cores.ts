// Writing proved blocks straight into a database.
import type { BlockSet } from '../../cores/blocks/block-set.js'
import { isRot } from '../../cores/damage.js'
import type { Auth, TreeNode } from '../../cores/internals/storage.js'
import type { SignedTree } from '../../cores/proof/signed-tree.js'
import { markHandled } from '../../util/async.js'
import { MiB } from '../../util/bytes.js'
import lazy from '../../util/lazy.cjs'
import type { Alias, CoreWrite, Database, OpenCore, StoredCore } from './database.js'

const BATCH_BYTES = 4 * MiB
const BATCH_BLOCKS = 1024

/** Writes a core's records in batches. One batch is stored while the next is gathered. */
export class CoreWriter {
  readonly #core: OpenCore
  #batch: CoreWrite
  #bytes = 0
  #blocks = 0
  #storing: Promise<unknown> = Promise.resolve()

  private constructor(core: OpenCore) {
    this.#core = core
    this.#batch = core.write()
  }

  static async create(database: Database, auth: Auth, alias: Alias | null): Promise<CoreWriter> {
    const { key, manifest, keyPair } = auth
    const discoveryKey = lazy.crypto().discoveryKey(key)
    return new CoreWriter(
      await database.createCore({ key, manifest, keyPair, discoveryKey, alias })
    )
  }

  static async resume(database: Database, key: Buffer): Promise<CoreWriter> {
    return new CoreWriter((await database.resumeCore(lazy.crypto().discoveryKey(key)))!)
  }

  putNode(node: TreeNode): void {
    this.#batch.putTreeNode(node)
  }

  async putBlock(index: number, block: Buffer): Promise<void> {
    this.#batch.putBlock(index, block)
    this.#bytes += block.length
    if (++this.#blocks >= BATCH_BLOCKS || this.#bytes >= BATCH_BYTES) await this.#store()
  }

  /** A block that is `held` and was never put reads as damaged, and a later repair looks for it. */
  putHead(tree: SignedTree, held: BlockSet): void {
    for (const root of tree.roots) this.putNode(root)
    for (const [number, page] of held.pages) this.#batch.putBitfieldPage(number, page)
    const [first] = held.ranges()
    this.#batch.setHints({ contiguousLength: first?.start === 0 ? first.end : 0 })
    this.#batch.setHead({ ...tree.head, rootHash: tree.rootHash })
  }

  /** Takes over what an app has kept beside a core, as far as it can be read. */
  async copyUserData(from: Database, key: Buffer, except: string): Promise<void> {
    const core = await from.resumeCore(lazy.crypto().discoveryKey(key)).catch(() => null)
    try {
      for await (const { key, value } of core?.createUserDataStream() ?? [])
        if (key !== except) this.#batch.putUserData(key, value)
    } catch (error) {
      if (!isRot(error)) throw error
    } finally {
      await core?.close()
    }
  }

  async close(): Promise<void> {
    try {
      await this.#store()
      await this.#storing
    } finally {
      await this.#core.close()
    }
  }

  async #store(): Promise<void> {
    await this.#storing
    this.#storing = markHandled(this.#batch.flush())
    this.#batch = this.#core.write()
    this.#bytes = this.#blocks = 0
  }
}

/** Whether a key pair is whole, and is one that the manifest names. */
export function canSign({ keyPair, manifest }: StoredCore): boolean {
  if (keyPair?.secretKey?.length !== 64) return false
  const { publicKey, secretKey } = lazy.crypto().keyPair(keyPair.secretKey.subarray(0, 32))
  const named = manifest?.signers.some((signer) => signer.publicKey?.equals(publicKey)) ?? false
  return named && publicKey.equals(keyPair.publicKey) && secretKey.equals(keyPair.secretKey)
}
