import { assertBootstrap } from '../peers/swarm.js'
import { assertStorageLoads } from '../store/folder.js'
import type { Adopted, AdoptOptions } from './take-over.js'

/** Makes a store that was moved, copied or restored the writable original. */
export async function adopt(folder: string, options: AdoptOptions = {}): Promise<Adopted> {
  assertBootstrap(options.bootstrap)
  assertStorageLoads()
  const { takeOver } = await import('./take-over.js')
  return takeOver(folder, options)
}
