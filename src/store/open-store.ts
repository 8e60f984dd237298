import ids from 'hypercore-id-encoding'
import { HashedDrive, type HashedDriveOptions } from '../drive/hashed-drive.js'
import { assertVerifyMode } from '../drive/read.js'
import { canonicalNames } from '../hash/algorithms.js'
import { noop } from '../util/async.js'
import { invalidArgument, type HashesError } from '../util/errors.js'
import { holdsData, noDriveError, notAStore } from './folder.js'
import { writeSettings } from './settings.js'
import { Store } from './store.js'

/** Options of `openStore`. */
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

const ASKED_READ_ONLY = 'the store was opened read-only; open it without "readOnly" to write'

/** Opens the one drive in a Corestore folder. Closing the drive closes the store. */
export async function openStore(folder: string, options: StoreOptions = {}): Promise<HashedDrive> {
  const { create, readOnly } = options
  const named = decodeKey(options.key)
  if (create && readOnly)
    throw invalidArgument('a store cannot be made read-only; leave out "create" or "readOnly"')
  const hashes = options.hashes && canonicalNames(options.hashes)
  assertVerifyMode(options.verify)

  const isNew = create && !(await holdsData(folder))
  const store = await (isNew ? Store.create(folder) : Store.open(folder, { lock: !readOnly }))
  try {
    const key = driveToOpen(store, named, options)
    const whyReadOnly = store.whyReadOnly ?? (readOnly ? ASKED_READ_ONLY : undefined)
    if (whyReadOnly) await store.unlock()
    else {
      // A clone has no history of its own to fork, so a copy of one needs no adopting.
      if (!store.isWriter) await store.setOriginal(true)
      if (!key && hashes) await writeSettings(folder, hashes)
    }
    const drive = await store.openDrive(key, { access: whyReadOnly ? 'read' : 'sign' }, () =>
      store.close()
    )
    drive.owner = {
      whyReadOnly,
      takesWrites: whyReadOnly ? store.takesWrites : drive.core.writable,
      damage: store.damage?.error,
      hasOwnHashes: hashes !== undefined,
      checkpoint: () => store.checkpoint()
    }
    return new HashedDrive(drive.hyperdrive, options)
  } catch (error) {
    await store.close().catch(noop)
    throw store.damage?.error ?? error
  }
}

/** Undefined if the drive is about to be made. */
function driveToOpen(
  { folder, key, damage }: Store,
  named: Buffer | undefined,
  { create, readOnly, onDamage }: StoreOptions
): Buffer | undefined {
  if (damage) {
    if (!key || !readOnly || !onDamage) throw damage.error
    onDamage(damage.error)
  }
  if (!key && !create) throw noDriveError(folder)
  if (key && named && !key.equals(named)) {
    throw notAStore(folder, 'holds another drive; choose a new folder')
  }
  return key ?? named
}

export function decodeKey(key: string | Uint8Array | undefined): Buffer | undefined {
  try {
    return key === undefined ? undefined : ids.decode(key)
  } catch {
    throw invalidArgument(`"${String(key)}" is not a drive key; give the one that share printed`)
  }
}
