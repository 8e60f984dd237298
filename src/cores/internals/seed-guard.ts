// When a peer asks for a block that has rotted, Hypercore drops the connection or sends the bad
// bytes, and the peer then drops it. This withdraws the offer of that block instead.
import { isRot } from '../damage.js'
import { missingInternalError } from '../errors.js'
import { Prover } from '../proof/prover.js'
import type { Hypercore } from '../types.js'
import { peerMethodsOf } from './peers.js'

interface Proof {
  readonly block: { readonly index: number; readonly value: Buffer } | null
}

interface Request {
  readonly msg: { readonly id: number; readonly block: { readonly index: number } | null }
  fulfill(): Promise<Proof | null>
}

interface Peer {
  _fulfillRequest: (request: Request, pushing: boolean) => Promise<void>
  readonly remoteRequests: Map<number, Request['msg']>
  readonly wireRange: { send(range: { drop: boolean; start: number; length: number }): void }
  readonly wireNoData: { send(refusal: { request: number; reason: number }): void }
}

/**
 * A peer asks again for a block that is offered, and after 32 refusals that give a reason it asks us
 * for nothing more. Hypercore sends no answer of its own to a request that has left its list.
 */
function refuse(peer: Peer, { msg }: Request, index: number): void {
  if (peer.remoteRequests.get(msg.id) !== msg) return
  peer.remoteRequests.delete(msg.id)
  peer.wireRange.send({ drop: true, start: index, length: 1 })
  peer.wireNoData.send({ request: msg.id, reason: 0 })
}

/** Proves each block before it is sent, until the function that it returns is called. */
export function guardSeeding(
  core: Hypercore,
  onRot: (index: number, cause: unknown) => void
): () => void {
  if (typeof peerMethodsOf(core)._fulfillRequest !== 'function')
    throw missingInternalError('Hypercore', 'how it answers a peer')
  const prover = new Prover(core)

  async function proved(
    peer: Peer,
    request: Request,
    fulfill: Request['fulfill']
  ): Promise<Proof | null> {
    const index = request.msg.block?.index
    try {
      const proof = await fulfill()
      // A block that the bitfield lists can be gone, which Hypercore answers with no proof.
      if (index !== undefined && (proof || (await core.has(index))))
        await prover.prove(index, proof?.block?.value)
      return proof
    } catch (error) {
      if (!isRot(error)) throw error
      if (index === undefined) return null
      refuse(peer, request, index)
      onRot(index, error)
      return null
    }
  }

  function guard(peer: Peer): void {
    const answer = peer._fulfillRequest.bind(peer)
    peer._fulfillRequest = (request, pushing) => {
      const fulfill = request.fulfill.bind(request)
      request.fulfill = () => proved(peer, request, fulfill)
      return answer(request, pushing)
    }
  }
  core.on('peer-add', guard)
  return () => core.off('peer-add', guard)
}
