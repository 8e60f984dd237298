import type { HeadRecord } from '../store/head-record.js'
import { Store } from '../store/store.js'
import type { TaskOptions } from '../util/progress.js'
import type { Comparison } from './compare-copies.js'
import { RepairCopies } from './copies.js'

export interface RepairJob extends TaskOptions {
  readonly store: Store
  readonly copies: RepairCopies
  readonly key: Buffer
  readonly contentKey: Buffer | undefined
  /** The store's head record, unless that is another drive's. */
  readonly record: HeadRecord | null
  /** Of the drive's two cores, with the other copies. */
  readonly comparison: Comparison
  readonly onNote?: (note: string) => void
}
