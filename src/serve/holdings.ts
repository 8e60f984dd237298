import type { Collection } from './collection.js'
import type { Faults } from './faults.js'
import type { Totals } from './totals.js'
import type { Transfers } from './transfers.js'

/** What the routes of one site share. */
export interface Holdings {
  readonly collection: Collection
  readonly faults: Faults
  readonly transfers: Transfers
  readonly totals: Totals
}
