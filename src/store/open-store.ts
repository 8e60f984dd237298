import { existsSync } from 'node:fs'
import { mkdir, readdir, rm, stat } from 'node:fs/promises'
import { join } from 'node:path'
import type { Corestore } from '../cores/types.js'
import { HashedDrive, type HashedDriveOptions } from '../drive/hashed-drive.js'
import { noop } from '../util/async.js'
import {
  codeOf,
  HashesError,
  invalidArgument,
  messageOf,
  onFile,
  unlessAbsent
} from '../util/errors.js'
import { assertStorageLoads, isStore, STORE_MARKER } from './folder.js'

export interface StoreOptions extends HashedDriveOptions {
  /** Make the store if the folder is absent or empty. */
  readonly create?: boolean
  /** The drive that the store holds or, with `create`, is to be a clone of. */
  readonly key?: string | Uint8Array
}

const notAStore = (path: string, reason: string): HashesError =>
  new HashesError('NOT_A_STORE', reason, { path })

/** Opens the one drive in a Corestore folder. Closing the drive closes the store. */
export async function openStore(folder: string, options: StoreOptions = {}): Promise<HashedDrive> {
  const wanted = options.key === undefined ? undefined : await decodeKey(options.key)
  assertStorageLoads()
  await prepareFolder(folder, options.create ?? false)
  const { default: Hyperdrive } = await import('hyperdrive')
  const store = await openCorestore(folder)
  try {
    const held = await heldDrive(store, folder)
    if (!held && !options.create)
      throw notAStore(folder, 'holds no drive yet; fill it with add or clone')
    if (held && wanted && !held.equals(wanted)) {
      throw notAStore(folder, 'holds another drive; choose a new folder')
    }
    const drive = new HashedDrive(new Hyperdrive(store, held ?? wanted), options)
    await drive.ready().catch((error: unknown) => {
      const reason = `its drive could not be read (${messageOf(error)}); if it is encrypted, open it with Hyperdrive and wrap that`
      throw new HashesError('IO_ERROR', reason, { path: folder, cause: error })
    })
    return drive
  } catch (error) {
    await store.close()
    throw error
  }
}

async function decodeKey(key: string | Uint8Array): Promise<Buffer> {
  const { default: ids } = await import('hypercore-id-encoding')
  try {
    return ids.decode(key)
  } catch {
    throw invalidArgument(`"${String(key)}" is not a drive key; give the one that share printed`)
  }
}

/** Corestore moves everything in a folder that is not a store into db/, so it must never see one. */
async function prepareFolder(folder: string, create: boolean): Promise<void> {
  const stats = await unlessAbsent(folder, stat(folder))
  if (stats && !stats.isDirectory()) throw notAStore(folder, 'is a file; a store is a folder')
  const names = stats ? await onFile(folder, readdir(folder)) : []
  if (isStore(folder) && existsSync(join(folder, 'db'))) return

  const marker = join(folder, STORE_MARKER)
  if (names.some((name) => name !== STORE_MARKER)) {
    throw notAStore(folder, 'is not a store, and was left untouched; name a store or a new folder')
  }
  if (!create) throw notAStore(folder, 'there is no store here; make one with add or clone')
  // A marker by itself was left by a process that was killed while it made the store.
  await onFile(folder, rm(marker, { force: true }))
  await onFile(folder, mkdir(folder, { recursive: true }))
}

async function openCorestore(folder: string, readOnly = false): Promise<Corestore> {
  const { default: Corestore } = await import('corestore')
  const store = new Corestore(folder, { readOnly })
  try {
    await store.ready()
    return store
  } catch (error) {
    await store.close().catch(noop)
    if (/could not be locked|lock hold|While lock/i.test(messageOf(error))) {
      const reason = 'is open in another process; wait for it or stop it'
      throw new HashesError('STORE_LOCKED', reason, { path: folder })
    }
    // Two copies that both write would fork the drive, so Corestore refuses a copy. Reading is safe.
    const copied = ['DEVICE_FILE', 'EACCES', 'EROFS'].includes(codeOf(error) ?? '')
    if (copied && !readOnly && existsSync(join(folder, 'db'))) return openCorestore(folder, true)
    const reason = `the store could not be opened (${messageOf(error)})`
    throw new HashesError('IO_ERROR', reason, { path: folder, cause: error })
  }
}

/** The key of the store's own drive, or else of the one core whose content core is there too. */
async function heldDrive(store: Corestore, folder: string): Promise<Buffer | undefined> {
  const own = await store.storage.getAlias({ name: 'db', namespace: store.ns })
  if (own) return (await store.getAuth(own))!.key

  const { default: Hyperdrive } = await import('hyperdrive')
  const contentKeys = new Map<string, string | undefined>()
  for await (const discoveryKey of store.list()) {
    const { key, manifest } = (await store.getAuth(discoveryKey))!
    const contentKey = manifest && Hyperdrive.getContentKey(manifest, key)
    contentKeys.set(key.toString('hex'), contentKey?.toString('hex'))
  }
  const drives = [...contentKeys].filter(([, contentKey]) => contentKeys.has(contentKey ?? ''))
  if (drives.length > 1) throw notAStore(folder, 'holds several drives; open one with the library')
  return drives[0] && Buffer.from(drives[0][0], 'hex')
}
