// Getting what was written onto the disk, and keeping the head record in step with it.
import { readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { withWriteErrors } from '../cores/errors.js'
import type { Hyperdrive } from '../cores/types.js'
import { syncPath, writeAtomically } from '../local/atomic.js'
import { collect, noop } from '../util/async.js'
import { unlessAbsent } from '../util/errors.js'
import { dbFolder, HEAD_RECORD, SPARE_MANIFEST } from './folder.js'
import { coresOfDrive, toRecorded, writeHeadRecord, type HeadRecord } from './head-record.js'
import { coresIn, coreWithKey, type Database } from './rocksdb/database.js'
import { dbFiles, manifestName } from './rocksdb/files.js'

const CHECKPOINT_EVERY_MS = 1000

/** Records the heads now, a second after each write, on `database.checkpoint()`, and on close. */
export async function keepHeadRecord(database: Database, drive: Hyperdrive): Promise<void> {
  let last = Promise.resolve()
  let timer: NodeJS.Timeout | undefined
  let closing: Promise<void> | undefined
  const record = (state: HeadRecord['state']): Promise<void> =>
    (last = last
      .catch(noop)
      .then(() => withWriteErrors(drive, recordHeads(database, drive, state))))

  database.checkpoint = () => {
    clearTimeout(timer)
    timer = undefined
    return closing ?? record('open')
  }
  // A failure here comes again on close, where somebody is listening.
  const soon = (): void =>
    void (timer ??= setTimeout(
      () => void database.checkpoint!().catch(noop),
      CHECKPOINT_EVERY_MS
    ).unref())
  drive.core.on('append', soon).on('truncate', soon)

  const close = database.close.bind(database)
  async function flushAndClose(): Promise<void> {
    clearTimeout(timer)
    try {
      // If the disk is too full for a table, the log still has it all, and is synced next.
      await database.db.flush().catch(noop)
      await record('closed')
    } finally {
      await close()
    }
    await keepSpareManifest(database.path).catch(noop)
  }
  database.close = () => (closing ??= flushAndClose())
  await database.checkpoint()
}

async function recordHeads(
  database: Database,
  drive: Hyperdrive,
  state: HeadRecord['state']
): Promise<void> {
  const { key, contentKey } = drive
  const stored = coresOfDrive(await collect(coresIn(database)), { key, contentKey })
  const cores = await Promise.all(stored.map(toRecorded))
  // The logs go first, so that a power cut never leaves the record ahead of the database.
  await syncLogs(database.path)
  // A clone that has met no peer yet holds no drive, and neither does a store that was purged.
  if (coreWithKey(cores, key) && coreWithKey(cores, contentKey)) {
    await writeHeadRecord(database.path, { key, contentKey, cores, state })
  } else await rm(join(database.path, HEAD_RECORD), { force: true })
}

async function syncLogs(folder: string): Promise<void> {
  const logs = (await dbFiles(folder)).filter((name) => name.endsWith('.log'))
  for (const path of [...logs, '.'].map((name) => join(dbFolder(folder), name))) {
    await unlessAbsent(path, syncPath(path))
  }
}

/** Without its manifest, which is a few kilobytes, none of a database can be read. */
export async function keepSpareManifest(folder: string): Promise<void> {
  const manifest = await readFile(join(dbFolder(folder), (await manifestName(folder))!))
  await writeAtomically(join(folder, SPARE_MANIFEST), [manifest], { replace: true })
}
