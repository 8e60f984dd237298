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

interface Peer {
  paused: boolean
  readonly remotePublicKey: Buffer
  readonly wireRequest: { send(request: object): void }
  onsync(state: { fork: number; length: number }): Promise<void>
}

interface PrivateCore {
  readonly core?: { checkConflict?: (proof: Proof, peer: Peer) => Promise<boolean> }
}

export interface ConflictWatch {
  /** Resolves once the peers so far have answered. One that lacks the nodes never does. */
  readonly answered: () => Promise<unknown>
  readonly stop: () => void
}

/** Tells of each peer that has another signed tree for a length that we have. */
export function watchConflicts(
  session: Hypercore,
  onConflict: (peer: Buffer, length: number) => void,
  { ask }: { readonly ask: boolean }
): ConflictWatch {
  const { core } = session as PrivateCore
  const original = core?.checkConflict
  if (!original || typeof peerMethodsOf(session).onsync !== 'function')
    throw missingInternalError('Hypercore', 'how it compares histories')
  const waiting = new Map<Peer, { answer: Promise<void>; resolve: () => void }>()

  /** True makes Hypercore drop the message, and leave the peer paused if it is. */
  core.checkConflict = async (proof, peer) => {
    if (await conflictsWith(session, proof)) {
      peer.paused = true
      onConflict(peer.remotePublicKey, proof.upgrade.length)
      settle(peer)
      return true
    }
    settle(peer)
    return false
  }

  function settle(peer: Peer): void {
    waiting.get(peer)?.resolve()
    waiting.delete(peer)
  }

  function askForHeads(peer: Peer): void {
    const onsync = peer.onsync.bind(peer)
    let compared = 0
    peer.onsync = (state) => {
      const length = Math.min(state.length, session.length)
      if (state.fork === session.fork && length > compared) {
        compared = length
        settle(peer)
        let resolve = noop
        waiting.set(peer, { answer: new Promise((done) => (resolve = done)), resolve })
        // The answer to request 0 is not stored, and goes to `checkConflict`.
        peer.wireRequest.send({ id: 0, fork: state.fork, upgrade: { start: 0, length } })
      }
      return onsync(state)
    }
  }

  if (ask) session.on('peer-add', askForHeads).on('peer-remove', settle)
  return {
    answered: () => Promise.all([...waiting.values()].map(({ answer }) => answer)),
    stop() {
      session.off('peer-add', askForHeads).off('peer-remove', settle)
      core.checkConflict = original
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
