import { noop } from '../../util/async.js'
import { missingInternalError } from '../errors.js'
import { storedTree } from '../proof/prover.js'
import type { Hypercore } from '../types.js'
import { peerMethodsOf } from './peers.js'
import type { TreeNode } from './storage.js'

// Hypercore notices a second history only when a download fails. It then prints to stdout, and closes
// the core for all peers. This compares heads with each peer, and shuns only the one that differs.
interface Proof {
  readonly fork: number
  readonly upgrade: { readonly length: number; readonly nodes: readonly TreeNode[] }
}

interface Sync {
  readonly fork: number
  readonly length: number
  readonly uploading: boolean
}

interface Peer {
  paused: boolean
  readonly removed: boolean
  /** The connection, which a peer of each core shares. */
  readonly stream: object
  readonly remotePublicKey: Buffer
  readonly wireRequest: { send(request: object): void }
  onsync(state: Sync): Promise<void>
  onnodata(message: { request: number }): void
}

interface PrivateCore {
  readonly core?: { checkConflict?: (proof: Proof, peer: Peer) => Promise<boolean> }
}

type OnConflict = (peer: Buffer, what: string) => void

/** What is known of the history at the other end of one connection. */
class Comparison {
  hasDiverged = false
  settle = noop
  readonly settled = new Promise<void>((resolve) => (this.settle = resolve))
}

/** Tells of each peer that has another signed tree of a drive, and takes nothing from it. */
export class ConflictWatch {
  readonly #comparisons = new WeakMap<object, Comparison>()
  readonly #stops: (() => void)[] = []

  constructor(
    private readonly list: Hypercore,
    private readonly onConflict: OnConflict
  ) {
    this.#watch(
      list,
      (length) => `files at version ${length}`,
      (peer) => this.#askForHeads(peer)
    )
  }

  /** Its other content could extend ours where its list does not, so a replica first compares the list. */
  watchContent(content: Hypercore, { takesBlocks }: { readonly takesBlocks: boolean }): void {
    this.#watch(
      content,
      () => 'content',
      (peer) => takesBlocks && this.#holdBack(peer)
    )
  }

  /** Resolves once the peers so far have been compared. */
  async compared(): Promise<void> {
    const answers = (this.list.peers as readonly Peer[]).map((peer) => this.#of(peer).settled)
    await Promise.all(answers)
  }

  stop(): void {
    for (const stop of this.#stops.splice(0)) stop()
  }

  #of({ stream }: Peer): Comparison {
    let comparison = this.#comparisons.get(stream)
    if (!comparison) {
      comparison = new Comparison()
      this.#comparisons.set(stream, comparison)
    }
    return comparison
  }

  #watch(
    session: Hypercore,
    describe: (length: number) => string,
    onPeer: (peer: Peer) => void
  ): void {
    const { core } = session as PrivateCore
    const original = core?.checkConflict
    if (!original || typeof peerMethodsOf(session).onsync !== 'function')
      throw missingInternalError('Hypercore', 'how it compares histories')

    // True makes Hypercore drop the message, and leave the peer paused.
    core.checkConflict = async (proof, peer) => {
      const conflicts = await conflictsWith(session, proof)
      if (conflicts) {
        peer.paused = true
        this.#of(peer).hasDiverged = true
        this.onConflict(peer.remotePublicKey, describe(proof.upgrade.length))
      }
      this.#of(peer).settle()
      return conflicts
    }
    session.on('peer-add', onPeer)
    this.#stops.push(() => {
      session.off('peer-add', onPeer)
      core.checkConflict = original
    })
  }

  #askForHeads(peer: Peer): void {
    const onsync = peer.onsync.bind(peer)
    const onRefusal = peer.onnodata.bind(peer)
    let compared = 0
    // It lacks the tree at our length, so nothing can be told.
    peer.onnodata = (message) => {
      if (message.request === 0) this.#of(peer).settle()
      onRefusal(message)
    }
    peer.onsync = (state) => {
      const length = state.fork === this.list.fork ? Math.min(state.length, this.list.length) : 0
      if (length === 0) this.#of(peer).settle()
      if (length > compared) {
        compared = length
        // The answer to request 0 is not stored, and goes to `checkConflict`.
        peer.wireRequest.send({ id: 0, fork: state.fork, upgrade: { start: 0, length } })
      }
      return onsync(state)
    }
  }

  #holdBack(peer: Peer): void {
    const onsync = peer.onsync.bind(peer)
    const comparison = this.#of(peer)
    // Not returned, or a channel that closes would wait for an answer that may never come.
    peer.onsync = (state) => {
      const pass = (): Promise<void> | undefined =>
        peer.removed
          ? undefined
          : onsync(comparison.hasDiverged ? { ...state, uploading: false } : state)
      comparison.settled.then(pass).catch(noop)
      return Promise.resolve()
    }
  }
}

/** Both trees are proved first, so that neither a liar nor rot passes for a second history. */
async function conflictsWith(session: Hypercore, proof: Proof): Promise<boolean> {
  if (proof.fork !== session.fork || proof.upgrade.length > session.length) return false
  const isSigned = await session.verifyFullyRemote(proof).then(
    () => true,
    () => false
  )
  return isSigned && (await (await storedTree(session))?.hasNodes(proof.upgrade.nodes)) === false
}
