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
  readonly isCopy: boolean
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
    isInPlace: () => store.presence.isInPlace(),
    isCopy: () => store.isCopy
  }
}

/** With these, the path may lead to no store, or to another than was meant. */
const OTHER_FOLDER = ['NOT_A_STORE', 'STORE_MOVED']

/** For what a run does before its store is open. If that fails, the run is recorded as refused. */
export async function beforeRun<T>(
  store: string | object,
  run: Omit<Run, 'isOk'>,
  work: Promise<T>
): Promise<T> {
  try {
    return await work
  } catch (error) {
    if (typeof store === 'string' && !OTHER_FOLDER.includes(codeOf(error) ?? '')) {
      const refused = { ...run, isOk: () => false, onlyIfBusy: true }
      await (await Recording.start(await closedStore(store), refused)).stop(error)
    }
    throw error
  }
}

async function closedStore(folder: string): Promise<Subject> {
  const record = await readHeadRecord(folder).catch(() => null)
  return {
    folder,
    key: () => (record && record !== 'damaged' ? record.key : undefined),
    position: () => Promise.resolve(undefined),
    isInPlace: () => hasStoreData(folder),
    isCopy: () => false
  }
}
