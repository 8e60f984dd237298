import { isRot } from '../cores/damage.js'
import type { Drive } from '../cores/drive.js'
import { audit } from '../cores/proof/audit.js'
import type { Database, StoredCore } from './rocksdb/database.js'

/** The first rot that no read of the drive meets: in a table, or in another core such as the index. */
export async function findRotBeside(
  drive: Drive,
  {
    database,
    cores
  }: { readonly database: Database | null; readonly cores: readonly StoredCore[] },
  signal?: AbortSignal
): Promise<unknown> {
  const { tableRot } = await import('./rocksdb/tables.js')
  const own = [drive.core.key, drive.blobs?.core.key]
  try {
    let rot: unknown = await tableRot(database!, signal)
    for (const { key } of cores) {
      if (rot || own.some((ownKey) => ownKey?.equals(key))) continue
      const core = drive.corestore.get({ key })
      await core.ready()
      rot = (await audit(core, { signal })).cause
    }
    return rot
  } catch (error) {
    if (isRot(error)) return error
    throw error
  }
}
