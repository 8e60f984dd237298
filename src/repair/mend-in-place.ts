import type { BlockSet } from '../cores/blocks/block-set.js'
import { withWriteErrors } from '../cores/errors.js'
import { SignedTree } from '../cores/proof/signed-tree.js'
import { openForWriting } from '../store/open-drive.js'
import { coreWithKey, type Database } from '../store/rocksdb/database.js'
import { CoreWriter } from '../store/rocksdb/raw-cores.js'
import { storedCopy } from './copies.js'
import { fillCore, type Filled } from './rebuild-core.js'
import type { RepairJob } from './rebuild.js'

/** Writes true content blocks over rotten ones. A block that no copy has is left as it is. */
export async function mendInPlace(
  job: RepairJob,
  contentKey: Buffer,
  blocks: BlockSet
): Promise<Filled> {
  const { folder, key, examined, supplies, signal } = job
  const [entries, content] = [
    coreWithKey(examined.cores, key)!,
    coreWithKey(examined.cores, contentKey)!
  ]
  const [view] = supplies.own
  const entryBlock = storedCopy(coreWithKey(view!.cores, key)!).block
  const supply = await supplies.forCore(contentKey, { version: entries.head.length, entryBlock })
  const tree = (await SignedTree.open(content, content.head, supply.nodes))!

  // The repair holds the lock already.
  const drive = await openForWriting(folder, key, { readOnly: true, allowBackup: true })
  try {
    const database = drive.corestore.storage as unknown as Database
    const writer = await CoreWriter.resume(database, contentKey)
    const filled = await fillCore(writer, tree, blocks, supply, { signal }).finally(() =>
      withWriteErrors(drive, writer.close())
    )
    // Until the rotten records are dropped, a plain Corestore would try to move them, and fail.
    if (filled.mended.size > 0) await withWriteErrors(drive, database.db.compactRange())
    return filled
  } finally {
    await drive.close()
  }
}
