import ids from 'hypercore-id-encoding'
import { Drive } from '../cores/drive.js'
import { describeNewer, wholeVersionOf } from '../cores/peers/whole-version.js'
import { HashedDrive, type HashedDriveOptions } from '../drive/hashed-drive.js'
import { assertVerifyMode } from '../drive/read.js'
import { canonicalNames } from '../hash/algorithms.js'
import { noop } from '../util/async.js'
import { invalidArgument, type HashesError } from '../util/errors.js'
import { hasStoreData, noDriveError, notAStore } from './folder.js'
import type { LockOptions } from './lock.js'
import { writeSettings } from './settings.js'
import { Store } from './store.js'

/** Options of `openStore`. */
export interface StoreOptions extends HashedDriveOptions, LockOptions {
  /** Make the store if the folder is absent or empty. */
  readonly create?: boolean
  /** The drive that the store holds or, with `create`, is to be a clone of. */
  readonly key?: string | Uint8Array
  /**
   * Change no byte of the database, and see it as it is now, even while another process writes.
   * Recorded runs, such as `verifyStore`, still add to `events.log` and `verified.log`. A clone is
   * seen at the newest version whose list of files it holds whole.
   */
  readonly readOnly?: boolean
  /** With `readOnly`: open what is left of a damaged store and call this, instead of failing. */
  readonly onDamage?: (error: HashesError) => void
}

/** A checkout that stands for its drive, and so closes that. */
class EarlierVersion extends HashedDrive {
  override close = (): Promise<void> => Drive.of(this).live.close()
}

/** Opens the one drive in a Corestore folder. Closing the drive closes the store. */
export async function openStore(folder: string, options: StoreOptions = {}): Promise<HashedDrive> {
  const { create, readOnly } = options
  const named = decodeKey(options.key)
  if (create && readOnly)
    throw invalidArgument('a store cannot be made read-only; leave out "create" or "readOnly"')
  const hashes = options.hashes && canonicalNames(options.hashes)
  assertVerifyMode(options.verify)

  const isNew = create && !(await hasStoreData(folder))
  const store = await (isNew
    ? Store.create(folder, options)
    : Store.open(folder, { ...options, lock: !readOnly }))
  try {
    const key = driveToOpen(store, named, options)
    const isReader = readOnly || store.whyReadOnly !== undefined
    if (isReader) await store.unlock()
    else {
      // A clone has no history of its own to fork, so a copy of one needs no adopting.
      if (!store.isWriter) await store.setOriginal(true)
      if (!key && hashes) await writeSettings(folder, hashes)
    }
    const drive = await store.openDrive(key, { access: isReader ? 'read' : 'sign' }, () =>
      store.close()
    )
    drive.owner = { ...drive.owner!, hasOwnHashes: hashes !== undefined }
    // An app's own replica may be sparse on purpose, and is read as it is if it can be.
    const mayFallBack = readOnly && (store.record || !(await drive.core.has(drive.version - 1)))
    const whole = mayFallBack ? await wholeVersionOf(drive) : drive
    if (whole === drive) return new HashedDrive(drive.hyperdrive, options)
    options.onNote?.(`${folder}: ${describeNewer(whole)}`)
    return new EarlierVersion(whole.hyperdrive, options)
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
    // A key with one letter wrong is as good as the key.
    const shown = String(key).replace(/(?<=^\w{12})\w{30,}$/, '…')
    throw invalidArgument(`"${shown}" is not a drive key; give the one that share printed`)
  }
}
