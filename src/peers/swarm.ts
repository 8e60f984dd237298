import { steadyTime } from '#runtime'
import type HyperDHT from 'hyperdht'
import type { Socket } from 'hyperdht'
import type Hyperswarm from 'hyperswarm'
import type { Discovery } from 'hyperswarm'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Drive } from '../cores/drive.js'
import { paceReading, paceWriting } from '../cores/internals/pace.js'
import { hasHeardAllOf, knowsPeersLength } from '../cores/internals/peers.js'
import { catchUp } from '../cores/peers/catch-up.js'
import { unlessInterrupted } from '../cores/peers/interruptions.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import type { Hypercore } from '../cores/types.js'
import { abortable, noop } from '../util/async.js'
import { settledWithin, within } from '../util/deadline.js'
import { HashesError } from '../util/errors.js'
import { rateLimiter } from '../util/rate-limit.js'
import { openDht, otherSeeders, queryDht, seederKeys, type KeyPair } from './dht.js'
import type { Connection, RateOptions, SwarmOptions } from './options.js'

/** What a swarm does with its connections. */
export interface Member {
  /** Set for a seeder, which peers can find under this key. */
  readonly keyPair?: KeyPair
  /** The id that the store's own `share` would have, which is no peer. The default is from `keyPair`. */
  readonly ownSeeder?: Buffer
  /** Whether to go on searching for peers, as a drive that needs something of them does. */
  readonly keepsLooking: boolean
  readonly replicate: (socket: Socket) => void
}

/** Whom a clone takes a drive from. */
export interface Peers extends Connection {
  /** Waits for one that has the drive, and learns their latest version. */
  synchronized(core: Hypercore, options: SwarmOptions): Promise<void>
}

/** Hyperswarm looks once and then every ten minutes, which misses a peer that starts after us. */
const LOOK_AGAIN_MS = 2000
/** A peer that we have may not have what we need, so the search goes on at a slower pace. */
const LOOKS_SKIPPED = 4
/** The first peer to answer need not be the newest, and one that is gone takes long to give up on. */
const OTHER_PEERS_MS = 2000

const RETRY_MS = 20

/** A drive's place on Hyperswarm. It replicates with every peer that it meets. */
export class Swarm implements Peers {
  /** The `steadyTime` of the latest connection. */
  lastArrival = -Infinity
  readonly #client: Hyperswarm
  readonly #server: Hyperswarm | undefined
  readonly #announcing: Discovery | undefined
  readonly #ownSeeder: Buffer | undefined
  readonly #timer: NodeJS.Timeout | undefined

  private constructor(
    Client: typeof Hyperswarm,
    private readonly dht: HyperDHT,
    topic: Buffer,
    { keyPair, ownSeeder = keyPair?.publicKey, keepsLooking, replicate }: Member,
    limitRate?: number
  ) {
    this.#ownSeeder = ownSeeder
    // Calls go out under a key of their own, or two processes on one store would cut each other off.
    const isOurselves = (key: Buffer): boolean => ownSeeder?.equals(key) ?? false
    this.#client = new Client({ dht, firewall: isOurselves })
    this.#server = keyPair && new Client({ dht, keyPair })
    const [sending, receiving] = [rateLimiter(limitRate), rateLimiter(limitRate)]
    for (const swarm of this.#swarms) {
      swarm.on('connection', (socket) => {
        this.lastArrival = steadyTime()
        if (limitRate) {
          paceWriting(socket.rawStream, sending)
          paceReading(socket.rawStream, receiving)
        }
        replicate(socket.on('error', noop))
      })
    }
    this.#announcing = this.#server?.join(topic, { server: true, client: false })
    const search = this.#client.join(topic, { server: false, client: true })
    let ticks = 0
    const lookAgain = (): void => {
      const isDue = ++ticks % (LOOKS_SKIPPED + 1) === 0
      if (isDue || this.sockets.length === 0) search.refresh().catch(noop)
    }
    if (keepsLooking) this.#timer = setInterval(lookAgain, LOOK_AGAIN_MS).unref()
  }

  static async join(
    topic: Buffer,
    member: Member,
    options: SwarmOptions & RateOptions
  ): Promise<Swarm> {
    const { default: Client } = await import('hyperswarm')
    return new Swarm(Client, await openDht(options), topic, member, options.limitRate)
  }

  /** Joins to download, and seeds only to the peers that it calls. A scratch drive names whom it works for. */
  static async of(
    drive: Drive,
    options: SwarmOptions & RateOptions,
    worksFor?: Buffer
  ): Promise<Swarm> {
    await drive.ready()
    const ownSeeder = worksFor ?? (await seederKeys(drive)).publicKey
    const { core, hyperdrive } = drive
    function replicate(socket: Socket): void {
      if (!hyperdrive.closing) hyperdrive.replicate(socket)
    }
    return Swarm.join(
      core.discoveryKey,
      { ownSeeder, keepsLooking: !core.writable, replicate },
      options
    )
  }

  get #swarms(): Hyperswarm[] {
    return this.#server ? [this.#client, this.#server] : [this.#client]
  }

  get sockets(): Socket[] {
    return this.#swarms.flatMap(({ connections }) => [...connections])
  }

  /** Waits until the DHT knows of us. */
  async announced(options: SwarmOptions): Promise<void> {
    await queryDht(this.dht, () => this.#announcing!.flushed(), options)
  }

  /** Waits for the end of the first search for peers, and says whether any are connected. */
  async searched(): Promise<boolean> {
    await this.#client.flush().catch(noop)
    return this.sockets.length > 0
  }

  /** Waits for a peer that has the drive and briefly for the others, and learns their latest version. */
  async synchronized(core: Hypercore, options: SwarmOptions): Promise<void> {
    await firstPeer(core, options)
    await abortable(settledWithin(OTHER_PEERS_MS, this.searched()), options.signal)
    await catchUp(core, options)
  }

  /** Waits until every seeder that has announced the drive has proved its version, and names the rest. */
  async silentSeeders(core: Hypercore, options: SwarmOptions): Promise<string[]> {
    const { timeout = DEFAULT_TIMEOUT, signal } = options
    let silent = await otherSeeders(this.dht, core.discoveryKey, this.#ownSeeder, options)
    for (const end = steadyTime() + timeout; ; await abortable(sleep(RETRY_MS), signal)) {
      silent = silent.filter(({ publicKey }) => !hasHeardAllOf(core, publicKey))
      if (silent.length === 0 || steadyTime() >= end) break
    }
    return silent.map(({ publicKey }) => publicKey.toString('hex'))
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    // The first to be destroyed takes the DHT along, so the announcement is withdrawn before.
    await this.#server?.clear()
    await Promise.all(this.#swarms.map((swarm) => swarm.destroy()))
  }
}

/** Waits for a peer that has the drive, and learns its latest version. */
export function firstPeer(
  core: Hypercore,
  { timeout = DEFAULT_TIMEOUT, signal }: SwarmOptions
): Promise<void> {
  const reason = `no peer answered within ${timeout / 1000} s; check the key, and that "share" is running`
  const alone = (): HashesError => new HashesError('REQUEST_TIMEOUT', reason)
  async function meet(stop: AbortSignal): Promise<void> {
    // A seeder that moves on to a new version closes its channel and opens it again.
    do {
      if (core.peers.length === 0) await once(core, 'peer-add', { signal: stop })
      await core.update({ wait: true })
    } while (!knowsPeersLength(core) && (await sleep(RETRY_MS, true, { signal: stop })))
  }
  return within(timeout, signal, alone, (stop) => unlessInterrupted(core, meet(stop), stop))
}
