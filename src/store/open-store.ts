import { HashedDrive, type HashedDriveOptions } from '../drive/hashed-drive.js'
import { canonicalNames } from '../hash/algorithms.js'
import { invalidArgument, type HashesError } from '../util/errors.js'
import { assertStorageLoads } from './folder.js'

export interface StoreOptions extends HashedDriveOptions {
  /** Make the store if the folder is absent or empty. */
  readonly create?: boolean
  /** The drive that the store holds or, with `create`, is to be a clone of. */
  readonly key?: string | Uint8Array
  /** Change no byte of the store, and see it as it is now, even while another process writes. */
  readonly readOnly?: boolean
  /** With `readOnly`: open what is left of a damaged store and call this, instead of failing. */
  readonly onDamage?: (error: HashesError) => void
}

/** Opens the one drive in a Corestore folder. Closing the drive closes the store. */
export async function openStore(folder: string, options: StoreOptions = {}): Promise<HashedDrive> {
  const key = options.key === undefined ? undefined : await decodeKey(options.key)
  if (options.create && options.readOnly)
    throw invalidArgument('a store cannot be made read-only; leave out "create" or "readOnly"')
  const hashes = options.hashes && canonicalNames(options.hashes)
  assertStorageLoads()
  const { openFolder } = await import('./open-folder.js')
  const drive = await openFolder(folder, { ...options, key, hashes })
  try {
    return new HashedDrive(drive, options)
  } catch (error) {
    await drive.close()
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
