import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import type Hyperswarm from 'hyperswarm'
import type { Drive } from '../cores/drive.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import { abortable, noop } from '../util/async.js'
import { HashesError, invalidArgument } from '../util/errors.js'

/** How to meet peers. */
export interface SwarmOptions {
  /** The `host:port` nodes of a private DHT, in place of the public one. */
  readonly bootstrap?: readonly string[]
  /** How many milliseconds to wait for a peer, and then through a silence. */
  readonly timeout?: number
  /** Stops the work, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
}

/** A drive's place in its swarm. */
export interface Connection {
  /** Leaves the swarm. The drive stays open. */
  close(): Promise<void>
}

const LOOK_AGAIN_MS = 2000

/** A drive on Hyperswarm, replicating with every peer that it meets. */
export class Swarm implements Connection {
  readonly #timer: NodeJS.Timeout

  private constructor(
    private readonly drive: Drive,
    private readonly swarm: Hyperswarm,
    private readonly discovery: ReturnType<Hyperswarm['join']>
  ) {
    // Hyperswarm looks once and then every ten minutes, which misses a peer that starts just after us.
    this.#timer = setInterval(() => {
      if (!drive.core.writable && swarm.connections.size === 0) discovery.refresh().catch(noop)
    }, LOOK_AGAIN_MS).unref()
  }

  static async join(
    drive: Drive,
    role: 'seed' | 'download',
    { bootstrap }: SwarmOptions
  ): Promise<Swarm> {
    assertBootstrap(bootstrap)
    const [{ default: Hyperswarm }, { default: HyperDHT }] = await Promise.all([
      import('hyperswarm'),
      import('hyperdht'),
      drive.ready()
    ])
    // A DHT on this machine gives no reason to listen beyond it, and has no firewall. Saying so
    // skips the holepunch, which aborts a good connection when the DHT has only a few nodes.
    const local = bootstrap?.every((node) => /^(127\.[\d.]+|localhost):/.test(node))
    const swarm = new Hyperswarm({
      dht: new HyperDHT({ bootstrap, ...(local && { host: '127.0.0.1', firewalled: false }) })
    })
    swarm.on('connection', (socket) => {
      socket.on('error', noop)
      if (!drive.hyperdrive.closing) drive.hyperdrive.replicate(socket)
    })
    const discovery = swarm.join(drive.core.discoveryKey, {
      server: role === 'seed',
      client: !drive.core.writable
    })
    return new Swarm(drive, swarm, discovery)
  }

  /** Waits until the DHT knows of us. */
  async announced({ timeout = DEFAULT_TIMEOUT, signal }: SwarmOptions): Promise<void> {
    const unreachable = (): HashesError =>
      new HashesError(
        'REQUEST_TIMEOUT',
        'no DHT node answered; check the network, and any bootstrap nodes that were given'
      )
    await within(timeout, signal, unreachable, () => this.discovery.flushed())
    if (this.swarm.dht.toArray().length === 0) throw unreachable()
  }

  /** Waits for a peer that has the drive, and learns its latest version. */
  async synchronized({ timeout = DEFAULT_TIMEOUT, signal }: SwarmOptions): Promise<void> {
    const { core } = this.drive
    const alone = (): HashesError =>
      new HashesError(
        'REQUEST_TIMEOUT',
        `no peer answered within ${timeout / 1000} s; check the key, and that "share" is running`,
        { path: core.id }
      )
    await within(timeout, signal, alone, async (stop) => {
      if (core.peers.length === 0) await once(core, 'peer-add', { signal: stop })
      await core.update({ wait: true })
    })
  }

  /** Waits for the end of the first search for peers, and says whether any are connected. */
  async searched(): Promise<boolean> {
    await this.swarm.flush().catch(noop)
    return this.swarm.connections.size > 0
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    await this.swarm.destroy()
  }
}

export function assertBootstrap(bootstrap: SwarmOptions['bootstrap']): void {
  const isNode = (node: string): boolean =>
    Number(/^[\w.@-]+:([1-9]\d{0,4})$/.exec(node)?.[1]) <= 65535
  const bad = bootstrap?.find((node) => !isNode(node))
  if (bad !== undefined || bootstrap?.length === 0) {
    throw invalidArgument(`"${bad ?? ''}" is not a bootstrap node; write host:port`)
  }
}

async function within<T>(
  timeout: number,
  signal: AbortSignal | undefined,
  late: () => Error,
  work: (stop: AbortSignal) => Promise<T>
): Promise<T> {
  const stop = new AbortController()
  const deadline = sleep(timeout, null, { signal: stop.signal }).then(() => Promise.reject(late()))
  try {
    return await abortable(Promise.race([work(stop.signal), deadline]), signal)
  } finally {
    stop.abort()
  }
}
