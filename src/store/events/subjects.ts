import type { Drive } from '../../cores/drive.js'
import { codeOf } from '../../util/errors.js'
import type { Run } from '../../util/runs.js'
import { hasStoreData } from '../folder.js'
import { readHeadRecord } from '../head-record.js'
import type { Presence } from '../presence.js'
import { coreWithKey, type StoredCore } from '../rocksdb/database.js'
import { positionOf, positionOfCore, type Position } from './position.js'
import { Recording, type Subject } from './recording.js'

interface OpenStore {
  readonly folder: string
  readonly key: Buffer | undefined
  readonly cores: readonly StoredCore[]
  readonly presence: Presence
}

/** Without an open drive, a store's version is that of when it was last examined. */
export function subjectOf(store: OpenStore, drive?: Drive): Subject {
  function examined(): Position | undefined {
    const core = coreWithKey(store.cores, store.key)
    return core && positionOfCore(core)
  }
  return {
    folder: store.folder,
    key: () => drive?.core.key ?? store.key,
    position: async () => (drive ? positionOf(drive) : examined()),
    isInPlace: () => store.presence.isInPlace()
  }
}

/** With these, the path may lead to no store, or to another than was meant. */
const OTHER_FOLDER = ['NOT_A_STORE', 'STORE_MOVED', 'INVALID_ARGUMENT']

/** Records a run that has ended before it began, since its store did not open. */
export async function recordRefusal(
  folder: string,
  run: Omit<Run, 'isOk'>,
  error: unknown
): Promise<void> {
  if (OTHER_FOLDER.includes(codeOf(error) ?? '')) return
  const record = await readHeadRecord(folder).catch(() => null)
  const subject: Subject = {
    folder,
    key: () => (record && record !== 'damaged' ? record.key : undefined),
    position: () => Promise.resolve(undefined),
    isInPlace: () => hasStoreData(folder)
  }
  const recording = await Recording.start(subject, { ...run, isOk: () => false, onlyIfBusy: true })
  await recording.stop(error)
}
