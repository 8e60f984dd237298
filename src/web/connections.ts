// undici's agents: proxies, timeouts, and the look-ups that keep us out of private networks.
import { lookup } from 'node:dns'
import type { LookupFunction } from 'node:net'
import type { Dispatcher } from 'undici'
import { invalidArgument } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { getOrCreate } from '../util/maps.js'
import { isPrivateHost, mayReach } from './private-hosts.js'

/** A look-up that gave an address where we may not go. */
export class PrivateAddress extends Error {}

export class Connections {
  /** Two, so that a guarded request never reuses a connection that was not. */
  readonly #agents = new Map<boolean, Dispatcher>()
  /** By name: whether every address that it has had was private. */
  readonly #lookedUp = new Map<string, boolean>()

  constructor(private readonly timeout: number) {}

  /** A guarded agent checks the very addresses that it connects to, so a name cannot change between. */
  agent(isGuarded: boolean): Dispatcher {
    return getOrCreate(this.#agents, isGuarded, () => {
      const { EnvHttpProxyAgent } = lazy.undici()
      // The timeouts make TCP's keep-alive needless, and Wine refuses to connect with it.
      const socket = { timeout: this.timeout, keepAlive: false }
      return new EnvHttpProxyAgent({
        httpProxy: proxyFor('http'),
        httpsProxy: proxyFor('https'),
        // Proxies seldom allow a tunnel to port 80, so plain http is sent to them as curl sends it.
        proxyTunnel: false,
        connect: { ...socket, lookup: this.#lookup(isGuarded) },
        proxyTls: socket
      })
    })
  }

  /** Of a host that has answered. A name that only a proxy has looked up counts as public. */
  isPrivate(hostname: string): boolean {
    return this.#lookedUp.get(hostname) ?? isPrivateHost(hostname)
  }

  async close(): Promise<void> {
    for (const agent of this.#agents.values()) await agent.destroy()
  }

  #lookup(isGuarded: boolean): LookupFunction {
    return (hostname, options, done) =>
      lookup(hostname, { ...options, all: true }, (error, found) => {
        if (error) return done(error, [])
        const addresses = found.map(({ address }) => address)
        if (!mayReach(addresses, isGuarded)) return done(new PrivateAddress(), [])
        const wasPrivate = this.#lookedUp.get(hostname) ?? true
        this.#lookedUp.set(hostname, wasPrivate && addresses.every(isPrivateHost))
        if (options.all) done(null, found)
        else done(null, found[0]!.address, found[0]!.family)
      })
  }
}

/** The variables as curl reads them, where a proxy needs no `http://`. */
function proxyFor(scheme: string): string | undefined {
  const names = [`${scheme}_proxy`, 'all_proxy'].flatMap((name) => [name, name.toUpperCase()])
  const name = names.find((name) => process.env[name])
  if (!name) return undefined
  const proxy = process.env[name]!.replace(/^(?!\w+:\/\/)/, 'http://')
  if (/^(https?|socks5):/i.test(proxy) && URL.canParse(proxy)) return proxy
  throw invalidArgument(
    `${name} is not the URL of an http, https or socks5 proxy; mend or unset it`
  )
}
