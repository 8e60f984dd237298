// The steps of a prune that change the store. After a kill at any point, the next prune takes them again.
import { realpath } from 'node:fs/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { BlockSet } from '../cores/blocks/block-set.js'
import type { Drive } from '../cores/drive.js'
import { betweenCoreWrites, dropBlocks } from '../cores/internals/drop-blocks.js'
import { holdersOf } from '../local/platform/open-files.js'
import { blobFilesOf } from '../store/rocksdb/blob-files.js'
import { coresIn, coreWithKey } from '../store/rocksdb/database.js'
import { dbFolder } from '../store/rocksdb/files.js'
import { hasSnapshots, Purge } from '../store/rocksdb/purge.js'
import { Store } from '../store/store.js'
import { collect } from '../util/async.js'
import { onFile } from '../util/errors.js'

/** `share` and `serve` see a change within this time. */
const GRACE_MS = 1000
const LETTING_GO = { tries: 12, ms: 250 }

interface Dropping {
  /** All that counts as pruned from now on. */
  readonly pruned: BlockSet
  readonly held: BlockSet
  readonly signal?: AbortSignal
  readonly onNote?: (note: string) => void
}

/** Returns why some of the bytes are still in the store's files, if they are. */
export async function dropContent(
  store: Store,
  drive: Drive,
  { pruned, held, signal, onNote }: Dropping
): Promise<string[]> {
  const { core } = drive.blobs!
  const database = store.database!
  const earlier = await store.pruneRecord(drive)
  const { isUnfinished: isResumed } = earlier
  // Content that an app has cleared is no longer held, and its bytes may still lie in the files.
  const fresh = isResumed ? pruned : pruned.without(earlier.blocks.without(held))
  if (fresh.pages.size === 0 && !isResumed) return []

  const record = earlier.with(pruned, { fork: core.fork, version: drive.version })
  await store.savePruneRecord(record)
  const before = await blobFilesOf(database)
  await dropBlocks(core, pruned.within(held))
  await drive.owner!.checkpoint()
  if (await hasSnapshots(database))
    return [
      'an open checkout or stream of this drive keeps the bytes in the store; close it, and prune again'
    ]

  const folder = await onFile(store.folder, realpath(dbFolder(store.folder)))
  const { dataPointer } = coreWithKey(await collect(coresIn(database)), core.key)!
  const purge = new Purge(database, dataPointer, {
    isResumed,
    graceMs: (await holdersOf(folder))?.length === 0 ? 0 : GRACE_MS,
    exclusively: (work) => betweenCoreWrites(drive.corestore, work),
    signal
  })
  await purge.run(fresh, pruned, before)
  for (const name of purge.blanked)
    onNote?.(
      `db/${name} has a damaged block, so the pruned content in it was overwritten and its space is not back; mend it with repair, and prune again`
    )
  if (purge.blanked.length + purge.remaining.length === 0)
    await store.savePruneRecord(record.finished())
  await tellOfHolders(folder, onNote)
  return [...new Set(purge.remaining)].map(
    (name) =>
      `db/${name} is damaged, and may still hold pruned content; mend it with repair, and prune again`
  )
}

async function tellOfHolders(folder: string, onNote: Dropping['onNote']): Promise<void> {
  for (let tries = 1; ; tries++) {
    const pids = (await holdersOf(folder))
      ?.filter(({ isDeleted }) => isDeleted)
      .map(({ pid }) => pid)
    if (!pids)
      return onNote?.('a program that has the store open keeps its deleted files until it ends')
    if (pids.length === 0) return
    if (tries === LETTING_GO.tries)
      return onNote?.(
        `process ${pids.join(', ')} still has deleted files of the store open; their bytes and space stay until it ends`
      )
    await sleep(LETTING_GO.ms)
  }
}
