import { steadyTime } from '#runtime'
import type { Socket } from 'hyperdht'
import { setTimeout as sleep } from 'node:timers/promises'
import { Drive } from '../cores/drive.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { ownIndex } from '../find/open-index.js'
import { StoreReader } from '../store/store-reader.js'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { assertBootstrap, seederKeys } from './dht.js'
import { Guards, type ShareOptions } from './guards.js'
import { IndexKeeper, updateIndexOf } from './index-keeper.js'
import type { Connection } from './options.js'
import { startSeeding } from './seeding.js'
import { Swarm } from './swarm.js'

const GREETING_MS = 400

/** A drive that is being seeded. */
export interface Sharing extends Connection {
  /** The drive's key, in hex. */
  readonly key: string
  /** The seeder's lasting id, by which `copies` names it. */
  readonly id: string
}

/**
 * Seeds a drive until the connection is closed, and resolves once peers can find it. Given a store's
 * path, it follows what other processes write there. The index catches up in the background.
 */
export async function share(
  source: HashedDrive | string,
  options: ShareOptions = {}
): Promise<Sharing> {
  assertBootstrap(options.bootstrap)
  const cleanups: (() => unknown)[] = []
  async function close(): Promise<void> {
    while (cleanups.length > 0) await cleanups.pop()!()
  }
  try {
    const reader = typeof source === 'string' ? await StoreReader.open(source, options) : null
    cleanups.push(() => reader?.close())
    const drive = Drive.of(reader?.drive ?? (source as HashedDrive)).live
    await drive.ready()

    const guards = new Guards(options, (work) =>
      reader ? reader.use((view) => work(Drive.of(view))) : work(drive)
    )
    let seeding = await startSeeding(drive, guards)
    cleanups.push(
      () => guards.reported(),
      () => seeding.stop()
    )
    const { discoveryKey, key, writable } = drive.core
    const keepsLooking = !writable && !drive.corestore.readOnly
    const replicate = (socket: Socket): void => seeding.replicate(socket)
    let keyPair = await seederKeys(drive)
    let swarm = await Swarm.join(discoveryKey, { keyPair, keepsLooking, replicate }, options)
    cleanups.push(() => swarm.close())

    /** A store that has been replaced by a copy has another id, and `copies` would count the old one. */
    async function keepId(view: Drive): Promise<void> {
      const next = await seederKeys(view)
      if (next.publicKey.equals(keyPair.publicKey)) return
      await swarm.close()
      keyPair = next
      swarm = await Swarm.join(discoveryKey, { keyPair, keepsLooking, replicate }, options)
      options.onNote?.(
        `the store's folder was replaced, so its seeder id is now ${keyPair.publicKey.toString('hex')}`
      )
    }

    const onError = (error: HashesError): void =>
      error.damaged ? options.onDamage?.(error) : options.onNote?.(error.message)
    const index = new IndexKeeper(
      async (signal) =>
        reader ? updateIndexOf(reader, signal) : writable && ownIndex(drive, { signal }),
      onError
    )
    drive.core.on('append', index.touch)
    cleanups.push(
      () => index.close(),
      () => drive.core.off('append', index.touch),
      () => reader?.stop()
    )

    // The connections stay, and only their channels change over, so that peers lose no time.
    async function onChange(view: HashedDrive): Promise<void> {
      await keepId(Drive.of(view))
      // A plain peer that has just come would take a changeover for an empty drive.
      await sleep(Math.max(0, swarm.lastArrival + GREETING_MS - steadyTime()))
      const next = await startSeeding(Drive.of(view).live, guards)
      const stopped = seeding.stop()
      seeding = next
      swarm.sockets.forEach(next.replicate)
      index.touch()
      await stopped
    }
    reader?.follow({ onChange, onError })
    await swarm.announced(options)
    return { key: key.toString('hex'), id: keyPair.publicKey.toString('hex'), close }
  } catch (error) {
    await close().catch(noop)
    throw error
  }
}
