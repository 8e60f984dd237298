// From an open database to the drive in it.
import Rache from 'rache'
import { isRot } from '../cores/damage.js'
import { Drive } from '../cores/drive.js'
import { noop } from '../util/async.js'
import { diskFullError, HashesError, isDiskFull, messageOf } from '../util/errors.js'
import lazy from '../util/lazy.cjs'
import { isRefusal } from '../util/system-messages.js'
import { damagedStoreError, faultIn, refusedError } from './examine.js'
import type { Database } from './rocksdb/database.js'

/** Hyperbee keeps 65,536 keys and nodes for each tree by default, which costs a long write over 100 MiB. */
const TREE_CACHE = 16_384

interface OpenDriveOptions {
  readonly readOnly: boolean
  /** These run as the drive closes: while the database is still open, and once it is not. */
  readonly beforeClose?: () => Promise<void>
  readonly afterClose?: () => Promise<void>
}

/** Closing the drive closes the database, and so does a failure to open it. */
export async function openDrive(
  database: Database,
  key: Buffer | undefined,
  { readOnly, beforeClose, afterClose }: OpenDriveOptions
): Promise<Drive> {
  class OwnedCorestore extends lazy.corestore() {
    #closing: Promise<void> | undefined

    override close(): Promise<void> {
      return (this.#closing ??= Promise.resolve(beforeClose?.())
        .finally(() => super.close().catch(unlessRot))
        .finally(afterClose))
    }
  }

  const corestore = new OwnedCorestore(database, {
    readOnly,
    globalCache: new Rache({ maxSize: TREE_CACHE })
  })
  try {
    await corestore.ready()
    const drive = new (lazy.hyperdrive())(corestore, key)
    await drive.ready()
    return Drive.of({ drive })
  } catch (error) {
    await corestore.close().catch(noop)
    await database.close().catch(noop)
    throw openingError(error, database.path)
  }
}

/** Corestore's `close` fails again with the error of any core that was too damaged to open. */
function unlessRot(error: unknown): void {
  if (!isRot(error)) throw error
}

function openingError(cause: unknown, path: string): HashesError {
  if (isDiskFull(cause)) return diskFullError(path, cause)
  if (isRot(cause)) {
    const reason = `the store is damaged (${faultIn(cause, path)}); mend it with repair`
    return damagedStoreError(path, reason, cause)
  }
  if (isRefusal(cause)) return refusedError(path, cause)
  if (messageOf(cause).includes('read only mode')) {
    const reason =
      'was made by an older Corestore, and only a command that writes may upgrade it; back it up, and run add, backfill or clone on it once'
    return new HashesError('UNSUPPORTED', reason, { path, cause })
  }
  const reason = `its drive could not be read (${messageOf(cause)}); if it is encrypted, open it with Hyperdrive and wrap that`
  return new HashesError('IO_ERROR', reason, { path, cause })
}
