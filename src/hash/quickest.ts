import { KiB } from '../util/bytes.js'
import { loadEngines } from './hasher.js'

/** sha2-256 has twice blake2b's speed on a processor with SHA instructions, and else a third. */
const RIVALS = ['sha2-256', 'blake2b-256']
const TRIALS = 3

/** The strong hash that is fastest on this machine, for digests that are compared and never kept. */
export async function quickestStrongHash(): Promise<string> {
  const sample = Buffer.alloc(128 * KiB)
  let best = { name: RIVALS[0]!, time: Infinity }
  for (const name of RIVALS) {
    const engines = await loadEngines([name])
    for (let trial = 0; trial < TRIALS; trial++) {
      const started = performance.now()
      engines.digest(sample)
      const time = performance.now() - started
      if (time < best.time) best = { name, time }
    }
  }
  return best.name
}
