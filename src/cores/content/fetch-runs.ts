import { markHandled } from '../../util/async.js'
import type { BlockRange } from '../blocks/block-set.js'
import { acceptRefusals } from '../internals/peers.js'
import { Silence, unlessSilent, type FetchOptions } from '../peers/silence.js'
import type { Hypercore } from '../types.js'

/**
 * Asks the peers for blocks, by one request for each run of neighbours. It says why it gave up, if they
 * fell silent before the end.
 */
export async function fetchRuns(
  core: Hypercore,
  indexes: readonly number[],
  options: FetchOptions
): Promise<Silence | undefined> {
  const lacking = new Set(indexes)
  const { timeoutFor } = options
  const longestWait =
    timeoutFor && (() => Math.max(0, ...[...lacking].map((index) => timeoutFor(core, index))))
  if (longestWait?.() === 0) return undefined

  acceptRefusals(core)
  // Closing a session of our own withdraws its requests from the peers.
  const session = core.session()
  try {
    session.on('download', (index: number) => lacking.delete(index))
    const runs = runsOf(indexes).map((run) => session.download({ ...run, linear: true }).done())
    const waiting = { ...options, timeoutFor: longestWait }
    await unlessSilent(core, markHandled(Promise.all(runs)), waiting, indexes[0])
    return undefined
  } catch (error) {
    if (error instanceof Silence) return error
    throw error
  } finally {
    await session.close()
  }
}

/** Only blocks that touch are joined, so no run has one that was not asked for. */
function runsOf(indexes: readonly number[]): BlockRange[] {
  const runs: { start: number; end: number }[] = []
  for (const index of [...new Set(indexes)].sort((a, b) => a - b)) {
    const last = runs.at(-1)
    if (last?.end === index) last.end++
    else runs.push({ start: index, end: index + 1 })
  }
  return runs
}
