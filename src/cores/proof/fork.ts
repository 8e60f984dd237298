import type { Hypercore } from '../types.js'

/** A fork number above any that another copy of a core can have reached: the time, in seconds. */
export function laterFork(known = 0): number {
  return Math.max(known + 1, Math.floor(Date.now() / 1000))
}

export function truncateTo(core: Hypercore, length: number, fork: number): Promise<void> {
  return (core as { truncate(length: number, options: { fork: number }): Promise<void> }).truncate(
    length,
    { fork }
  )
}
