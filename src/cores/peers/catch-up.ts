import { abortable, noop } from '../../util/async.js'
import type { Hypercore } from '../types.js'
import { unlessInterrupted } from './interruptions.js'
import type { FetchOptions } from './silence.js'
import { DEFAULT_TIMEOUT } from './waiting.js'

/** Learns a core's length from the peers that are connected. If none has it, nothing changes. */
export async function catchUp(
  core: Hypercore,
  { timeout = DEFAULT_TIMEOUT, signal }: FetchOptions
): Promise<void> {
  await core.ready()
  const deadline = timeout > 0 ? AbortSignal.timeout(timeout) : undefined
  await unlessInterrupted(
    core,
    abortable(core.update({ wait: true }), deadline).catch(noop),
    signal
  )
}
