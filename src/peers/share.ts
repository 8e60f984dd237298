import { Drive } from '../cores/drive.js'
import { HashedDrive } from '../drive/hashed-drive.js'
import { ownIndex } from '../find/open-index.js'
import { StoreReader, tellOf } from '../store/store-reader.js'
import { noop } from '../util/async.js'
import { HashesError } from '../util/errors.js'
import { assertRate } from '../util/rate-limit.js'
import { assertBootstrap } from './dht.js'
import { Guards, type ShareOptions } from './guards.js'
import { IndexKeeper, updateIndexOf } from './index-keeper.js'
import type { Connection } from './options.js'
import { Seeder } from './seeder.js'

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
  assertRate(options.limitRate)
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
    const seeder = new Seeder(guards, options)
    cleanups.push(
      () => guards.reported(),
      () => seeder.withdraw()
    )
    await seeder.offer(drive)

    const { key, writable } = drive.core
    const onError = (error: HashesError): void => tellOf(error, options)
    const index = new IndexKeeper(
      async (signal) =>
        reader ? updateIndexOf(reader, signal) : writable && ownIndex(drive, { signal }),
      onError
    )
    const moved = reader ? undefined : drive.owner?.moved
    function onMoved(): void {
      void Promise.allSettled([index.close(), seeder.withdraw()])
      onError(moved!.reason as HashesError)
    }
    drive.core.on('append', index.touch)
    moved?.addEventListener('abort', onMoved)
    cleanups.push(
      () => index.close(),
      () => drive.core.off('append', index.touch),
      () => moved?.removeEventListener('abort', onMoved),
      () => reader?.stop()
    )
    moved?.throwIfAborted()

    reader?.follow({
      onChange: (view) => seeder.offer(Drive.of(view).live).then(index.touch),
      onGone: () => seeder.withdraw(),
      onError
    })
    await seeder.announced()
    return { key: key.toString('hex'), id: seeder.id!, close }
  } catch (error) {
    await close().catch(noop)
    throw error
  }
}
