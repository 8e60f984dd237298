// What Hypercore knows of its peers, and does not publish. Without it, a wait is bounded by
// Hypercore's own timeout, which is less exact on a slow link.
import type { EventEmitter } from 'node:events'
import { noop } from '../../util/async.js'
import { getOrCreate } from '../../util/maps.js'
import type { Download } from '../core-types.js'
import { missingInternalError } from '../errors.js'
import type { Hypercore, WaitOptions } from '../types.js'

interface Peer {
  /** How many of our requests it has not answered. */
  readonly inflight: number
  inflightRange: readonly [least: number, most: number]
  readonly remotePublicKey: Buffer
  readonly remoteFork: number
  readonly remoteContiguousLength: number
  readonly remoteLength: number
  readonly remoteSynced: boolean
  readonly canUpgrade: boolean
  signalUpgrade(): void
  _update(): void
  readonly stream: { readonly _rawStream: EventEmitter | null }
  readonly replicator: Replicator
  _remoteHasBlock(index: number): boolean
  onrange(range: { drop: boolean; start: number; length: number }): unknown
  /** Our own mark. */
  acceptsRefusals?: true
  onbitfield(): void
  onnodata(message: { request: number; reason?: number }): void
}

interface Replicator {
  readonly stats?: { readonly wireData?: { readonly rx: number } }
  readonly _inflight?: {
    get(id: number): { peer: Peer; fork: number; block: { index: number } | null } | null
  }
}

interface PrivateCore {
  readonly replicator?: Replicator
  clearRequests?(activeRequests: unknown[]): void
}

const peersOf = (core: Hypercore): readonly Peer[] => core.peers as readonly Peer[]

/** The methods that all peers of a core share. */
export function peerMethodsOf(core: Hypercore): Readonly<Record<string, unknown>> {
  const { replicator } = core as { replicator?: { constructor: { Peer?: { prototype: never } } } }
  return replicator?.constructor.Peer?.prototype ?? {}
}

/** Whether the functions below can see what they need. Only an open core can tell. */
export function canWatchPeers(core: Hypercore): boolean {
  const peer = peerMethodsOf(core)
  const { replicator } = core as PrivateCore
  const parts = [
    peer._remoteHasBlock,
    peer.onrange,
    peer.onnodata,
    peer.signalUpgrade,
    peer._update,
    replicator?._inflight
  ]
  return [...parts, replicator?.stats?.wireData, 'clearRequests' in core].every(Boolean)
}

/** Whether a connected peer says that it has a block. */
export function isOffered(core: Hypercore, index: number): boolean {
  return !canWatchPeers(core) || peersOf(core).some((peer) => peer._remoteHasBlock(index))
}

/**
 * Hyperbee asks for its small blocks by the hundred, except of a peer that joins as it opens. Without
 * this field, Hypercore's own number applies.
 */
export function askForManyAtOnce(core: Hypercore): void {
  for (const peer of peersOf(core)) peer.inflightRange = [256, 512]
}

/** A count that grows with every block that arrives. */
export function blocksReceived(core: Hypercore): number {
  return canWatchPeers(core)
    ? (core as PrivateCore).replicator!.stats!.wireData!.rx
    : core.contiguousLength
}

/** Keep-alives and announcements are shorter than this, and any packet of data is longer. */
const CHATTER_BYTES = 256

/** By connection, which drives share. One listener each is enough, however many reads wait. */
const packetCounts = new WeakMap<EventEmitter, number>()

/**
 * For each peer that owes us an answer, a count that grows as data comes over its connection. One
 * message can hold megabytes, so a slow link can be busy for minutes before a block arrives.
 */
export function packetsReceived(core: Hypercore): number[] {
  return peersOf(core).flatMap(({ inflight, stream }) => {
    const socket = stream?._rawStream
    if (!inflight || !socket) return []
    if (!packetCounts.has(socket)) {
      packetCounts.set(socket, 0)
      socket.on('data', ({ length }: Buffer) => {
        if (length > CHATTER_BYTES) packetCounts.set(socket, packetCounts.get(socket)! + 1)
      })
    }
    return packetCounts.get(socket)!
  })
}

/** Options for a read from peers, and the way to withdraw the requests that it has made. */
export function withdrawableRequest(core: Hypercore): {
  request: WaitOptions
  withdraw: () => void
} {
  const request = { timeout: 0, activeRequests: [] }
  return { request, withdraw: () => (core as PrivateCore).clearRequests!(request.activeRequests) }
}

/**
 * Hypercore asks again at once for a block that a peer offers and then refuses, and after 32 refusals
 * asks that peer for nothing more. This takes a refusal to mean that the peer lacks that one block.
 */
export function acceptRefusals(core: Hypercore): void {
  if (!canWatchPeers(core) || core.listeners('peer-add').includes(acceptRefusalsOf)) return
  peersOf(core).forEach(acceptRefusalsOf)
  core.on('peer-add', acceptRefusalsOf)
}

function acceptRefusalsOf(peer: Peer): void {
  if (peer.acceptsRefusals) return
  peer.acceptsRefusals = true
  const onRefusal = peer.onnodata.bind(peer)
  peer.onnodata = (message) => {
    const asked = peer.replicator._inflight!.get(message.request)
    if (!asked?.block || asked.peer !== peer || asked.fork !== peer.remoteFork) {
      return onRefusal(message)
    }
    peer.onrange({ drop: true, start: asked.block.index, length: 1 })
    // Without a reason, it is not counted against the peer.
    onRefusal({ request: message.request })
  }
}

/** How many blocks from the start some peer says that it has. */
export function offeredLength(core: Hypercore): number {
  if (!canWatchPeers(core)) return core.length
  return Math.max(0, ...peersOf(core).map((peer) => peer.remoteContiguousLength))
}

/**
 * Has peers asked for any block, whatever they say that they hold, and tells of each refusal. The
 * caller must then withdraw its request, or it is made again.
 */
export function ignoreOffers(core: Hypercore, onRefused: (index: number) => void): void {
  if (!canWatchPeers(core)) throw missingInternalError('Hypercore', "its peers' answers")
  function prepare(peer: Peer): void {
    const onRefusal = peer.onnodata.bind(peer)
    peer.onrange({ drop: false, start: 0, length: core.length })
    peer.onrange = peer.onbitfield = noop
    peer.onnodata = ({ request }) => {
      const index = peer.replicator._inflight!.get(request)?.block?.index
      onRefusal({ request })
      if (index !== undefined) onRefused(index)
    }
  }
  peersOf(core).forEach(prepare)
  core.on('peer-add', prepare)
}

/** Whether a peer has told its length, and if this core had none, has proved it. */
export function knowsPeersLength(core: Hypercore): boolean {
  if (!canWatchPeers(core)) return core.peers.length > 0
  return peersOf(core).some(
    (peer) => peer.remoteSynced && (core.length > 0 || peer.remoteLength === 0)
  )
}

/** Whether a peer has told its head, and the core has that head or a later one. */
export function hasHeardAllOf(core: Hypercore, publicKey: Buffer): boolean {
  if (!canWatchPeers(core)) throw missingInternalError('Hypercore', "its peers' answers")
  return peersOf(core).some(
    ({ remotePublicKey, remoteSynced, remoteFork, remoteLength }) =>
      remotePublicKey.equals(publicKey) &&
      remoteSynced &&
      (remoteFork - core.fork || remoteLength - core.length) <= 0
  )
}

const LINK_EVERY_MS = 250

/**
 * Hypercore asks a peer with a shorter core for nothing until our tree has the roots of that length,
 * and does not look again when it has. The block that follows brings them. Call the result to stop.
 */
export function linkShorterPeers(getCore: () => Hypercore | undefined): () => void {
  const wanted = new Map<number, Download>()
  const timer = setInterval(() => {
    const core = getCore()
    if (!core || core.closing || !canWatchPeers(core)) return
    for (const peer of peersOf(core)) {
      const start = peer.remoteLength
      if (start === 0 || start >= core.length) continue
      peer._update()
      if (peer.canUpgrade) continue
      getOrCreate(wanted, start, () => core.download({ start, end: start + 1 }))
      peer.signalUpgrade()
    }
  }, LINK_EVERY_MS).unref()
  return () => {
    clearInterval(timer)
    for (const download of wanted.values()) download.destroy()
  }
}
