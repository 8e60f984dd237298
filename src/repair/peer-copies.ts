import flat from 'flat-tree'
import { BlockSet } from '../cores/blocks/block-set.js'
import { Drive } from '../cores/drive.js'
import { readError } from '../cores/errors.js'
import { acceptRefusals } from '../cores/internals/peers.js'
import { readNode, storedState, type TreeNode } from '../cores/internals/storage.js'
import { catchUp } from '../cores/peers/catch-up.js'
import { fetchBlock } from '../cores/peers/silence.js'
import { DEFAULT_TIMEOUT, PeerWait } from '../cores/peers/waiting.js'
import type { Hypercore } from '../cores/types.js'
import type { HashedDrive } from '../drive/hashed-drive.js'
import type { SwarmOptions } from '../peers/options.js'
import { firstPeer, Swarm } from '../peers/swarm.js'
import type { CoreCopy } from '../store/core-copy.js'
import { openStore } from '../store/open-store.js'
import type { StoredCore } from '../store/rocksdb/database.js'
import { abortable, concurrently } from '../util/async.js'
import { getOrCreate } from '../util/maps.js'
import type { DriveCopy } from './compare-copies.js'

type PeerCopy = CoreCopy & Pick<StoredCore, 'key' | 'manifest'>

/** A drive's cores as its peers have them. What is asked for passes through a scratch store. */
export class PeerCopies implements DriveCopy {
  readonly name = 'the peers'
  readonly knownHeads = []
  readonly #cores = new Map<string, Promise<PeerCopy>>()
  readonly #wait: PeerWait

  private constructor(
    private readonly drive: HashedDrive,
    private readonly swarm: Swarm,
    private readonly options: SwarmOptions
  ) {
    this.#wait = new PeerWait({ wait: true, timeout: options.timeout ?? DEFAULT_TIMEOUT })
  }

  static async connect(key: Buffer, scratch: string, options: SwarmOptions): Promise<PeerCopies> {
    const drive = await openStore(scratch, { key, create: true })
    let swarm: Swarm | undefined
    try {
      swarm = await Swarm.of(Drive.of(drive), options)
      await firstPeer(drive.core, options)
      // The first peer to answer need not be the newest.
      await abortable(swarm.searched(), options.signal)
      return new PeerCopies(drive, swarm, options)
    } catch (error) {
      await swarm?.close()
      await drive.close()
      throw error
    }
  }

  /** The core at the head that it had when it was first asked for. */
  async cores(key: Buffer): Promise<PeerCopy[]> {
    return [await getOrCreate(this.#cores, key.toString('hex'), () => this.#open(key))]
  }

  /** Whether the peers can send all of the drive's entries from an index on. */
  async hasEntriesFrom(start: number): Promise<boolean> {
    const [entries] = await this.cores(this.drive.key)
    const wanted = BlockSet.of([{ start, end: entries!.head.length }])
    for await (const block of concurrently(wanted, entries!.block)) if (!block) return false
    return true
  }

  async #open(key: Buffer): Promise<PeerCopy> {
    const core = this.drive.corestore.get({ key })
    await catchUp(core, this.options)
    acceptRefusals(core)
    const { head, storage } = storedState(core)
    const stored = (index: number): Promise<TreeNode | null> => readNode(storage, index)
    return {
      key,
      manifest: core.manifest,
      head,
      block: (index) => this.#block(core, index),
      // A block comes with the nodes on its way to the root, and their siblings.
      node: async (index) =>
        (await stored(index)) ??
        this.#block(core, flat.leftSpan(index) / 2).then(() => stored(index)),
      held: () => Promise.resolve(null)
    }
  }

  async close(): Promise<void> {
    await this.swarm.close()
    await this.drive.close()
  }

  async #block(core: Hypercore, index: number): Promise<Buffer | null> {
    if (index >= core.length) return null
    try {
      return await fetchBlock(core, index, { ...this.#wait.options, signal: this.options.signal })
    } catch (error) {
      this.options.signal?.throwIfAborted()
      this.#wait.recordFailure(readError(error, undefined))
      return null
    }
  }
}
