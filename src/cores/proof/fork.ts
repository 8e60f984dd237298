/** A fork number above any that another copy of a core can have reached: the time, in seconds. */
export function laterFork(known = 0): number {
  return Math.max(known + 1, Math.floor(Date.now() / 1000))
}
