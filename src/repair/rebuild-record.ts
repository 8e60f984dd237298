// The head record of a rebuilt database, which says what the repair could not bring back.
import type { Head } from '../cores/internals/storage.js'
import {
  coresOfDrive,
  isRecordCurrent,
  toRecorded,
  type HeadRecord,
  type RecordedCore
} from '../store/head-record.js'
import { compareHeads, contentHeadNeeded, unreached } from '../store/lineage.js'
import { coresIn, coreWithKey, type Database, type StoredCore } from '../store/rocksdb/database.js'
import { dataFiles, lastSession, withoutUnfinished, type DataFile } from '../store/rocksdb/files.js'
import { filesThatMayHideLater } from '../store/rocksdb/salvage.js'
import { collect } from '../util/async.js'
import { coresWithKey } from './copies.js'
import type { RepairJob } from './job.js'
import type { RebuiltCore } from './rebuild-core.js'

/** After a loss the record keeps the newer heads, which bars writes. */
export async function recordFor(
  database: Database,
  rebuilt: readonly RebuiltCore[],
  job: RepairJob
): Promise<HeadRecord> {
  const { key, contentKey, comparison, record: earlier, signal } = job
  const stored = coresOfDrive(await collect(coresIn(database)), job)
  const entries = coreWithKey(stored, key)!
  const content = coreWithKey(stored, contentKey)
  const signs = Boolean(entries.keyPair?.secretKey)

  // Of heads with one length the last is kept, so the one without a signature comes first.
  const lost = await unreached(stored, [
    ...(signs && content ? [await contentHeadNeeded(entries, content, signal)] : []),
    ...(signs ? comparison.shared : []),
    ...comparison.own,
    ...(earlier?.cores.filter((core) => coreWithKey(rebuilt, core.key)) ?? [])
  ])
  async function recorded(core: StoredCore): Promise<RecordedCore> {
    const now = await toRecorded(core, earlier)
    const heads = lost.filter(({ key }) => key.equals(core.key)).map(({ head }) => head)
    const head = heads.sort(compareHeads).at(-1)
    if (!head) return now
    const before = coreWithKey(earlier?.cores ?? [], core.key)
    const held =
      before?.head.length === head.length ? before.held : [{ start: 0, end: head.length }]
    return { ...now, head, held }
  }

  const cores = await Promise.all(stored.map(recorded))
  const isWriter = coreWithKey(cores, key)!.writable
  const unread = await unreadFiles(job, entries.head)
  const isWhole = lost.length + unread.length === 0 && rebuilt.every(({ lost }) => lost.size === 0)
  return {
    key,
    contentKey,
    cores,
    state: isWhole ? 'closed' : 'salvaged',
    entriesLost: coreWithKey(rebuilt, key)!.lost.size > 0 || undefined,
    seen: isWriter ? await unreached(stored, [...(earlier?.seen ?? []), ...comparison.seen]) : [],
    unread
  }
}

/** The damaged store's data files that may hold a later version than any that is known. */
async function unreadFiles(job: RepairJob, newest: Head): Promise<DataFile[]> {
  const { store, copies, key, record, comparison } = job
  const { folder } = store
  const { views, badTables, isComplete } = copies.own
  const isCurrent = record !== null && (await isRecordCurrent(folder, record))
  let files: DataFile[] = []
  if (!isCurrent || record.state === 'open') {
    const signatures = [newest, comparison.own[0]!.head].flatMap(({ signature }) => signature ?? [])
    // A kill leaves a table half written, whose data is still in the logs or in other tables.
    const tables = isCurrent ? await withoutUnfinished(folder, badTables) : badTables
    files =
      isComplete && coresWithKey(views, key).length > 0
        ? await filesThatMayHideLater(folder, tables, signatures)
        : await dataFiles(folder)
  }
  const session = await lastSession(folder)
  const unread = files.map((file) => ({ ...file, session }))
  return copies.withoutBackup([...(record?.unread ?? []), ...unread])
}
