import { Drive } from '../cores/drive.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { ownIndex } from '../find/open-index.js'
import { StoreReader } from '../store/store-reader.js'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { assertBootstrap, seederKeys } from './dht.js'
import { Guards, type ShareOptions } from './guards.js'
import { IndexKeeper, updateIndexOf } from './index-keeper.js'
import { startSeeding } from './seeding.js'
import { Swarm, type Connection } from './swarm.js'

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
    const keyPair = await seederKeys(drive)
    const { discoveryKey, key, writable } = drive.core
    const swarm = await Swarm.join(
      discoveryKey,
      {
        keyPair,
        keepsLooking: !writable && !drive.corestore.readOnly,
        replicate: (socket) => seeding.replicate(socket)
      },
      options
    )
    cleanups.push(() => swarm.close())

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
