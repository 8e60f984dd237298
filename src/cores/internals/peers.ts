// What Hypercore knows of its peers, and does not publish. Each use has a fallback.
import type { EventEmitter } from 'node:events'
import type { Hypercore } from '../types.js'

interface Peer {
  /** How many of our requests it has not answered. */
  readonly inflight?: number
  inflightRange?: readonly [least: number, most: number]
  readonly remoteFork?: number
  readonly stream?: { readonly _rawStream?: EventEmitter | null }
  readonly replicator?: {
    readonly _inflight?: {
      get(id: number): { peer: Peer; fork: number; block: { index: number } | null } | null
    }
  }
  _remoteHasBlock?(index: number): boolean
  onrange?(range: { drop: boolean; start: number; length: number }): unknown
  onnodata?(message: { request: number; reason?: number }): void
}

const peersOf = (core: Hypercore): readonly Peer[] => core.peers as readonly Peer[]

/** Whether a connected peer says that it has a block. */
export function isOffered(core: Hypercore, index: number): boolean {
  return peersOf(core).some((peer) => peer._remoteHasBlock?.(index) ?? true)
}

/** Hyperbee asks for its small blocks by the hundred, except of a peer that joins as it opens. */
export function askForManyAtOnce(core: Hypercore): void {
  for (const peer of peersOf(core)) if (peer.inflightRange) peer.inflightRange = [256, 512]
}

const counters = new WeakMap<EventEmitter, { total: number }>()

/** What `event` has added up to since the first call for `emitter`. */
function tally<T>(emitter: EventEmitter, event: string, amount: (value: T) => number): number {
  const known = counters.get(emitter)
  if (known) return known.total
  const counter = { total: 0 }
  counters.set(emitter, counter)
  emitter.on(event, (value: T) => (counter.total += amount(value)))
  return 0
}

/** A count that grows with every block that arrives. */
export function blocksReceived(core: Hypercore): number {
  return tally(core, 'download', () => 1)
}

/** Keep-alives and announcements are shorter than this, and any packet of data is longer. */
const CHATTER_BYTES = 256

/**
 * For each peer that owes us an answer, a count that grows as data comes over its connection. One
 * message can hold megabytes, so a slow link can be busy for minutes before a block arrives.
 */
export function dataReceived(core: Hypercore): number[] {
  return peersOf(core).flatMap(({ inflight, stream }) => {
    if (!inflight || !stream?._rawStream) return []
    return tally(stream._rawStream, 'data', (data: Buffer) => Number(data.length > CHATTER_BYTES))
  })
}

const heeded = new WeakSet<Hypercore | Peer>()

/**
 * Hypercore asks again at once for a block that a peer offers and then refuses, and after 32 refusals
 * asks that peer for nothing more. This takes a refusal to mean that the peer lacks that one block.
 */
export function heedRefusals(core: Hypercore): void {
  if (heeded.has(core)) return
  heeded.add(core)
  peersOf(core).forEach(heedRefusalsOf)
  core.on('peer-add', heedRefusalsOf)
}

function heedRefusalsOf(peer: Peer): void {
  const onRefusal = peer.onnodata?.bind(peer)
  if (!onRefusal || !peer.onrange || heeded.has(peer)) return
  heeded.add(peer)
  peer.onnodata = (message) => {
    const asked = peer.replicator?._inflight?.get(message.request)
    if (!asked?.block || asked.peer !== peer || asked.fork !== peer.remoteFork) {
      return onRefusal(message)
    }
    peer.onrange!({ drop: true, start: asked.block.index, length: 1 })
    // Without a reason, it is not counted against the peer.
    onRefusal({ request: message.request })
  }
}
