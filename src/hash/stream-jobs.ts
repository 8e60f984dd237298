// The jobs that hash a stream. They need no file system.
import { isTurnDue, nextTurn } from '../util/turns.js'
import { loadEngines, type EngineSet, type HasherOptions } from './hasher.js'
import type { Hashes } from './hashes.js'

/** Small steps keep the bytes in the processor's cache from one algorithm to the next. */
export const STEP = 64 * 1024

/** By the number of the lane: one worker's share of one stream. */
export const running = new Map<number, EngineSet>()

/** Contents that lie side by side in `bytes`, and what is to be done with each. */
export interface Packed<Task> {
  readonly bytes: Uint8Array
  readonly ends: readonly number[]
  readonly tasks: readonly Task[]
}

export function unpack({ bytes, ends }: Packed<unknown>, at: number): Uint8Array {
  return bytes.subarray(ends[at - 1] ?? 0, ends[at])
}

export async function digestContents(packed: Packed<readonly string[]>): Promise<Hashes[]> {
  const found: Hashes[] = []
  for (const [at, names] of packed.tasks.entries()) {
    const engines = await loadEngines(names)
    if (isTurnDue()) await nextTurn()
    found.push(engines.digest(unpack(packed, at)))
  }
  return found
}

export const streamJobs = {
  digestContents,
  async start(input: { lane: number; names: string[]; options: HasherOptions }): Promise<void> {
    running.set(input.lane, (await loadEngines(input.names)).start(input.options))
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
