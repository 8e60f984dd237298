import type { BlockSet } from '../cores/blocks/block-set.js'
import { SignedTree } from '../cores/proof/signed-tree.js'
import { withWriteErrors } from '../cores/writable.js'
import { copyOf } from '../store/core-copy.js'
import { compact, coreWithKey } from '../store/rocksdb/database.js'
import { CoreWriter } from '../store/rocksdb/raw-cores.js'
import { closeAfter } from '../util/async.js'
import { coresWithKey } from './copies.js'
import type { RepairJob } from './job.js'
import { fillCore, type Filled } from './rebuild-core.js'

/** Writes true content blocks over rotten ones. A block that no copy has is left as it is. */
export async function mendInPlace(job: RepairJob, blocks: BlockSet): Promise<Filled> {
  const { store, copies, key, signal } = job
  const entries = coresWithKey(copies.own.views, key)[0]!
  const content = coreWithKey(store.cores, job.contentKey)!
  const ofCore = await copies.forCore(content.key, {
    version: entries.head.length,
    entryBlock: copyOf(entries).block
  })
  const tree = (await SignedTree.open(content, content.head, ofCore.nodes))!

  return store.withDrive(key, { access: 'store' }, async (drive, database) => {
    const writer = await CoreWriter.resume(database, content.key)
    const filled = await closeAfter(writer, () =>
      fillCore(writer, tree, blocks, ofCore, { signal })
    )
    // Until the rotten records are dropped, a plain Corestore would try to move them, and fail.
    if (filled.mended.size > 0) await withWriteErrors(drive, compact(database))
    return filled
  })
}
