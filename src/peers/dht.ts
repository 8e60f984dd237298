import ids from 'hypercore-id-encoding'
import type HyperDHT from 'hyperdht'
import type { Announcement } from 'hyperdht'
import { Drive } from '../cores/drive.js'
import { DEFAULT_TIMEOUT } from '../cores/peers/waiting.js'
import type { Corestore } from '../cores/types.js'
import { lastingIdentity } from '../local/platform/file-identity.js'
import type { Database } from '../store/rocksdb/database.js'
import { noop } from '../util/async.js'
import { within } from '../util/deadline.js'
import { HashesError, invalidArgument, onFile } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import type { SwarmOptions } from './options.js'

export async function openDht({ bootstrap }: Pick<SwarmOptions, 'bootstrap'>): Promise<HyperDHT> {
  assertBootstrap(bootstrap)
  const { default: Dht } = await import('hyperdht')
  // A DHT on this machine gives no reason to listen beyond it, and has no firewall. Saying so
  // skips the holepunch, which aborts a good connection when the DHT has only a few nodes.
  const local = bootstrap?.every((node) => /^(127\.[\d.]+|localhost):/.test(node))
  return new Dht({ bootstrap, ...(local && { host: '127.0.0.1', firewalled: false }) })
}

/** Waits for a query, and fails if no node has answered it. */
export async function queryDht<T>(
  dht: HyperDHT,
  query: () => Promise<T>,
  { timeout = DEFAULT_TIMEOUT, signal }: SwarmOptions
): Promise<T> {
  const reason = 'no DHT node answered; check the network, and any bootstrap nodes that were given'
  const unreachable = (): HashesError => new HashesError('REQUEST_TIMEOUT', reason)
  const result = await within(timeout, signal, unreachable, query)
  if (dht.toArray().length === 0) throw unreachable()
  return result
}

/**
 * The key pair that a store seeds under. It is derived and not stored, so it lasts on read-only media
 * too, and a copy of the store has another.
 */
export async function seederKeys({
  corestore,
  core,
  folder
}: Pick<Drive, 'corestore' | 'folder'> & {
  readonly core: { readonly id: string }
}): Promise<KeyPair> {
  const identity = await onFile(folder, lastingIdentity(folder))
  return corestore.createKeyPair(`hyperdrive-hashes/seeder/${core.id}/${identity}`)
}

/** The same for a store whose drive may not open. Undefined if no database of it has its secret. */
export async function seederIn(
  folder: string,
  key: Buffer,
  databases: readonly Database[]
): Promise<Buffer | undefined> {
  for (const database of databases) {
    if (!(await database.getSeed().catch(noop))) continue
    // It is not closed, since that would close the database.
    const corestore = new (lazy.corestore())(database, { readOnly: true })
    return (await seederKeys({ corestore, core: { id: ids.encode(key) }, folder })).publicKey
  }
  return undefined
}

/** Those who have announced a drive, in the order of their ids, but for a store's `own` seeder. */
export function otherSeeders(
  dht: HyperDHT,
  topic: Buffer,
  own: Buffer | undefined,
  options: SwarmOptions
): Promise<Announcement[]> {
  async function lookUp(): Promise<Announcement[]> {
    const seeders = new Map<string, Announcement>()
    for await (const { peers } of dht.lookup(topic)) {
      for (const peer of peers)
        if (!own?.equals(peer.publicKey)) seeders.set(peer.publicKey.toString('hex'), peer)
    }
    return [...seeders.keys()].sort().map((id) => seeders.get(id)!)
  }
  return queryDht(dht, lookUp, options)
}

export type KeyPair = Awaited<ReturnType<Corestore['createKeyPair']>>

export function assertBootstrap(bootstrap: SwarmOptions['bootstrap']): void {
  const isNode = (node: string): boolean =>
    Number(/^[\w.@-]+:([1-9]\d{0,4})$/.exec(node)?.[1]) <= 65535
  const bad = bootstrap?.find((node) => !isNode(node))
  if (bad !== undefined || bootstrap?.length === 0) {
    throw invalidArgument(`"${bad ?? ''}" is not a bootstrap node; write host:port`)
  }
}
