import { writesIn } from '../cores/entries/writes.js'
import type { Head } from '../cores/internals/storage.js'
import {
  coresOfDrive,
  toRecorded,
  type HeadRecord,
  type RecordedCore
} from '../store/head-record.js'
import {
  compareHeads,
  coresIn,
  coreWithKey,
  NO_HEAD,
  type Database
} from '../store/rocksdb/database.js'
import { collect } from '../util/async.js'
import { isCount } from '../util/errors.js'
import type { Entries } from './file-copies.js'
import type { RebuiltCore } from './rebuild-core.js'

interface Outcome extends Pick<HeadRecord, 'key' | 'contentKey'> {
  readonly cores: readonly RebuiltCore[]
  readonly entries: Entries
  readonly earlier: HeadRecord | null
}

/** The head record of a rebuilt database. After a loss it keeps the newer heads, which bars writes. */
export async function recordFor(
  database: Database,
  outcome: Outcome,
  signal?: AbortSignal
): Promise<HeadRecord> {
  const { key, contentKey, entries, earlier } = outcome
  const cores: RecordedCore[] = []
  let whole = outcome.cores.every(({ lost }) => lost.size === 0)
  for (const stored of coresOfDrive(await collect(coresIn(database)), outcome)) {
    const [now, before] = [await toRecorded(stored), coreWithKey(earlier?.cores ?? [], stored.key)]
    // A store that has lost its secret key is still the writer's, and a backup may bring the key back.
    const writable = now.writable || Boolean(before?.writable)
    let head: Head = coreWithKey(outcome.cores, stored.key)?.newest ?? NO_HEAD
    if (contentKey?.equals(stored.key) && now.writable) {
      // Entries can outlive the head of the content that they point into.
      const length = await contentLengthFor(entries, signal)
      if (length > head.length) head = { fork: head.fork, length, signature: null }
    }
    if (compareHeads(stored.head, head) >= 0) {
      cores.push({ ...now, writable })
      continue
    }
    whole = false
    const held =
      before?.head.length === head.length ? before.held : [{ start: 0, end: head.length }]
    cores.push({ ...now, head, held, writable })
  }
  const entriesLost = coreWithKey(outcome.cores, key)!.lost.size > 0 || undefined
  return { key, contentKey, cores, state: whole ? 'closed' : 'salvaged', entriesLost }
}

async function contentLengthFor(
  { version, entryBlock }: Entries,
  signal?: AbortSignal
): Promise<number> {
  let length = 0
  for await (const { value } of writesIn(version, entryBlock, signal)) {
    const end = value?.blob?.blockLength ? value.blob.blockOffset + value.blob.blockLength : 0
    if (isCount(end)) length = Math.max(length, end)
  }
  return length
}
