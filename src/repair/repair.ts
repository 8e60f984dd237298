import { assertBootstrap } from '../peers/swarm.js'
import { assertStorageLoads } from '../store/folder.js'
import type { RepairResult } from './repair-results.js'
import type { RepairOptions } from './supplies.js'

/**
 * Restores a damaged store from what is left of it and from other copies. It yields the files that
 * were damaged, and last the state of the store. A sound store is not changed.
 */
export async function* repair(
  folder: string,
  options: RepairOptions = {}
): AsyncGenerator<RepairResult> {
  assertBootstrap(options.bootstrap)
  assertStorageLoads()
  const { mendStore } = await import('./mend.js')
  const { reportRepair } = await import('./repair-results.js')
  yield* reportRepair(folder, await mendStore(folder, options), options)
}
