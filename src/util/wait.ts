import { setTimeout as sleep } from 'node:timers/promises'

/** Rejects with the signal's own reason, which Node's timer would wrap. */
export async function wait(milliseconds: number, signal?: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => signal?.throwIfAborted())
}
