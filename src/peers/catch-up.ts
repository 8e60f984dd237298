import type { Hypercore } from '../cores/types.js'
import { DEFAULT_TIMEOUT } from '../cores/waiting.js'
import { abortable, noop } from '../util/async.js'
import type { SwarmOptions } from './swarm.js'

/** Learns a core's length from the peers that are connected. If none has it, nothing changes. */
export async function catchUp(core: Hypercore, { timeout, signal }: SwarmOptions): Promise<void> {
  await core.ready()
  const deadline = AbortSignal.timeout(timeout ?? DEFAULT_TIMEOUT)
  await abortable(abortable(core.update({ wait: true }), deadline).catch(noop), signal)
}
