import { setTimeout as sleep } from 'node:timers/promises'

/** A call that waits as one to a network share does. `counts` has how many run now, and the most that did. */
export async function slowCall([counts, number]) {
  const running = Atomics.add(counts, 0, 1) + 1
  // The first calls are made before anything is known of the disk.
  if (number > 200 && running > Atomics.load(counts, 1)) Atomics.store(counts, 1, running)
  await sleep(2)
  Atomics.sub(counts, 0, 1)
  if (number === 250) throw Object.assign(new Error('refused'), { code: 'EACCES', syscall: 'open' })
  return number
}

export const SLOW_CALL = { url: import.meta.url, run: slowCall }
