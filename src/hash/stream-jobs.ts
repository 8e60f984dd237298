// The jobs that hash a stream. They need no file system.
import { isTurnDue, nextTurn } from '../util/turns.js'
import { loadEngines, type EngineSet, type HasherOptions } from './hasher.js'
import type { Hashes } from './hashes.js'

/** Small steps keep the bytes in the processor's cache from one algorithm to the next. */
export const STEP = 64 * 1024

/** By the number of the lane: one worker's share of one stream. */
export const running = new Map<number, EngineSet>()

export const streamJobs = {
  async start(input: { lane: number; names: string[]; options: HasherOptions }): Promise<void> {
    running.set(input.lane, (await loadEngines(input.names))(input.options))
  },
  async update({ lane, bytes }: { lane: number; bytes: Uint8Array }): Promise<void> {
    const engines = running.get(lane)!
    for (let at = 0; at < bytes.length; at += STEP) {
      if (isTurnDue()) await nextTurn()
      engines.update(bytes.subarray(at, at + STEP))
    }
  },
  finish(lane: number): Hashes {
    const hashes = running.get(lane)!.finish()
    running.delete(lane)
    return hashes
  }
}
