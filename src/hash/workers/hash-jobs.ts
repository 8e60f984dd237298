// The jobs that hash content in memory.
import { isTurnDue, nextTurn } from '../../util/turns.js'
import { loadEngines, type EngineSet, type HasherOptions } from '../hasher.js'
import type { Hashes } from '../hashes.js'
import { defineJob, THREAD } from './job.js'
import { digestsOf } from './joined-digests.js'

/** Small chunks keep the bytes in the processor's cache from one algorithm to the next. */
export const CHUNK = 64 * 1024

/** The running hashes of each lane, which is one worker's share of one stream's algorithms. */
export const lanes = new Map<number, EngineSet>()

/** Contents that lie side by side in `bytes`, and the algorithms for each. */
interface Packed {
  readonly bytes: Uint8Array
  readonly ends: readonly number[]
  readonly names: readonly string[]
}

export async function digestContents({ bytes, ends, names }: Packed): Promise<string[]> {
  const found: string[] = []
  for (const [at, end] of ends.entries()) {
    if (!THREAD.isWorker && isTurnDue()) await nextTurn()
    found.push(await digestsOf(bytes.subarray(ends[at - 1] ?? 0, end), names[at]!))
  }
  return found
}

interface LaneStart {
  readonly lane: number
  readonly names: string[]
  readonly options: HasherOptions
}

export async function startLane({ lane, names, options }: LaneStart): Promise<void> {
  lanes.set(lane, (await loadEngines(names)).start(options))
}

export async function updateLane(input: { lane: number; bytes: Uint8Array }): Promise<void> {
  const engines = lanes.get(input.lane)!
  for (let at = 0; at < input.bytes.length; at += CHUNK) {
    if (isTurnDue()) await nextTurn()
    engines.update(input.bytes.subarray(at, at + CHUNK))
  }
}

export function finishLane(lane: number): Hashes {
  const hashes = lanes.get(lane)!.finish()
  lanes.delete(lane)
  return hashes
}

export const DIGEST_CONTENTS = defineJob(import.meta.url, digestContents)
export const START_LANE = defineJob(import.meta.url, startLane)
export const UPDATE_LANE = defineJob(import.meta.url, updateLane)
export const FINISH_LANE = defineJob(import.meta.url, finishLane)
