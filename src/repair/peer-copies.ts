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
import { abortable, concurrently, noop } from '../util/async.js'
import { fileFailure, HashesError } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import type { DriveCopy } from './compare-copies.js'

type PeerCopy = CoreCopy & Pick<StoredCore, 'key' | 'manifest'>

interface Meeting {
  /** A folder for the scratch store. */
  readonly scratch: string
  /** The id of the store's own `share`, which is no peer. */
  readonly ownSeeder: Buffer | undefined
  /** Fail unless every seeder that has announced the drive answers. */
  readonly needsAll?: boolean
}

const ONLY_EMPTY_PEERS =
  'the peers that answered have nothing of this drive, so they cannot tell its newest version; run this again when one that has it is online'

function silentSeedersError(ids: readonly string[]): HashesError {
  const who =
    ids.length > 1
      ? `the seeders ${ids.join(', ')} have announced the drive and do`
      : `the seeder ${ids[0]} has announced the drive and does`
  const reason = `${who} not answer, so the newest version may be unknown. Wait, and run this again: a seeder that has died is forgotten within an hour. Adopting without the peers (without --peers) forks the drive if such a seeder is ahead`
  return new HashesError('REQUEST_TIMEOUT', reason)
}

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

  static async connect(
    key: Buffer,
    { scratch, ownSeeder, needsAll }: Meeting,
    options: SwarmOptions
  ): Promise<PeerCopies> {
    const drive = await openStore(scratch, { key, create: true })
    let swarm: Swarm | undefined
    try {
      swarm = await Swarm.of(Drive.of(drive), options, ownSeeder)
      const silent = needsAll ? await swarm.silentSeeders(drive.core, options) : []
      if (silent.length > 0) throw silentSeedersError(silent)
      await firstPeer(drive.core, options)
      // The first peer to answer need not be the newest.
      await abortable(swarm.searched(), options.signal)
      if (drive.core.length === 0) throw new HashesError('REQUEST_TIMEOUT', ONLY_EMPTY_PEERS)
      return new PeerCopies(drive, swarm, options)
    } catch (error) {
      await swarm?.close()
      await drive.close().catch(noop)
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
      // A scratch store that is full must not pass for peers that lack the block.
      this.#wait.recordFailure(fileFailure(readError(error, undefined)))
      return null
    }
  }
}
