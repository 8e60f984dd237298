// Asks one peer, alone, for a sample. An empty store takes its answers, so each comes with its proof.
import type HyperDHT from 'hyperdht'
import type { Announcement } from 'hyperdht'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { Drive } from '../cores/drive.js'
import { ignoreOffers, offeredLength } from '../cores/internals/peers.js'
import { storedState } from '../cores/internals/storage.js'
import { catchUp } from '../cores/peers/catch-up.js'
import { fetchBlock, type FetchOptions } from '../cores/peers/silence.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import { storedNodes } from '../cores/proof/prover.js'
import type { Hypercore } from '../cores/types.js'
import { relate, type History } from '../store/lineage.js'
import { openStore } from '../store/open-store.js'
import { alsoUntil, closeAfter, collect, concurrently, noop } from '../util/async.js'
import { codeOf, HashesError, onFile } from '../util/errors.js'
import type { SwarmOptions } from './options.js'
import type { Sample } from './sample.js'
import { firstPeer } from './swarm.js'

export interface Answers {
  /** The newest version whose list the peer says that it holds whole. */
  readonly version: number
  /** How its history stands to ours. `abandoned` is an earlier fork. */
  readonly history: 'shared' | 'abandoned' | 'diverged'
  /** The blocks that it has proved. */
  readonly list: ReadonlySet<number>
  readonly content: ReadonlySet<number>
}

const BLOCKS_AT_ONCE = 32

/** Fails with `REQUEST_TIMEOUT` if the peer cannot be reached, or stops answering. */
export async function challenge(
  dht: HyperDHT,
  { publicKey, relayAddresses }: Announcement,
  drive: Drive,
  sample: Sample,
  given: SwarmOptions
): Promise<Answers> {
  const scratch = await onFile(tmpdir(), mkdtemp(join(tmpdir(), 'hyperdrive-hashes-')))
  try {
    const replica = Drive.of(await openStore(scratch, { key: drive.core.key, create: true }))
    const cut = new AbortController()
    const { signal } = alsoUntil(cut.signal, given)
    const socket = dht.connect(publicKey, { relayAddresses }).on('error', noop)
    socket.on('close', () => cut.abort(unreachableError()))
    replica.hyperdrive.replicate(socket)
    const options = { timeout: given.timeout ?? DEFAULT_TIMEOUT, signal }
    return await closeAfter(replica, () =>
      ask(replica, drive, sample, options).finally(() => socket.destroy())
    )
  } catch (error) {
    throw codeOf(error) === 'REQUEST_TIMEOUT' ? unreachableError() : error
  } finally {
    await rm(scratch, { recursive: true, force: true })
  }
}

function unreachableError(): HashesError {
  return new HashesError(
    'REQUEST_TIMEOUT',
    'it has announced the drive, and does not answer; check that it is running'
  )
}

async function ask(
  replica: Drive,
  drive: Drive,
  sample: Sample,
  options: FetchOptions
): Promise<Answers> {
  const { core: ours, blobs } = drive.live
  const theirs = replica.core
  await firstPeer(theirs, options)
  const version = Math.min(theirs.length, offeredLength(theirs))
  const list = await fetchBlocks(theirs, sample.list, options)

  const theirContent = blobs && replica.corestore.get({ key: blobs.core.key })
  if (theirContent) await fetchLength(theirContent, theirs, options)
  const content =
    theirContent && (await fetchBlocks(theirContent, [...sample.content.keys()], options))

  const answers = { version, list, content: content ?? new Set<number>() }
  if (theirs.fork < ours.fork) return { ...answers, history: 'abandoned' }
  const differs =
    (await hasDiverged(ours, theirs)) ||
    (theirContent && (await hasDiverged(blobs.core, theirContent)))
  return { ...answers, history: differs ? 'diverged' : 'shared' }
}

/** A peer may have no content at all. That shows only if its channel for the list has not changed over. */
async function fetchLength(
  content: Hypercore,
  list: Hypercore,
  options: FetchOptions
): Promise<void> {
  for (;;) {
    await firstPeer(list, options)
    const [channel] = list.peers
    await catchUp(content, options)
    if (content.length > 0 || list.peers[0] === channel) return
  }
}

async function hasDiverged(ours: Hypercore, theirs: Hypercore): Promise<boolean> {
  const { key, manifest } = ours
  return (await relate({ key, manifest }, historyOf(ours), historyOf(theirs))) === 'diverged'
}

function historyOf(core: Hypercore): History {
  return { head: storedState(core).head, nodes: [storedNodes(core)] }
}

/** Those of the blocks that the peer sends. Hypercore takes none without its proof. */
async function fetchBlocks(
  core: Hypercore,
  indexes: readonly number[],
  options: FetchOptions
): Promise<Set<number>> {
  const refusals = new Map(indexes.map((index) => [index, new AbortController()]))
  ignoreOffers(core, (index) => refusals.get(index)?.abort())
  async function fetch(index: number, stop: AbortSignal): Promise<number[]> {
    const refused = refusals.get(index)!.signal
    try {
      await fetchBlock(core, index, { ...options, signal: AbortSignal.any([stop, refused]) })
      return [index]
    } catch (error) {
      if (refused.aborted) return []
      throw error
    }
  }
  const possible = indexes.filter((index) => index < core.length)
  const sent = concurrently(possible, fetch, { limit: BLOCKS_AT_ONCE, signal: options.signal })
  return new Set((await collect(sent)).flat())
}
