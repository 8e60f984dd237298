// Hyperdrive writes entries in the order of the calls. Ours may read and hash before they write, so
// they queue.
import type { Hyperdrive } from '../types.js'

const lastInLine = new WeakMap<Hyperdrive, Promise<void>>()

/** Runs `write` after the drive's earlier ones, or at once if none is under way. */
export function inOrder<T>(drive: Hyperdrive, write: () => Promise<T>): Promise<T> {
  const result = lastInLine.get(drive)?.then(write) ?? write()
  const leave = (): void => void (lastInLine.get(drive) === turn && lastInLine.delete(drive))
  const turn: Promise<void> = result.then(leave, leave)
  lastInLine.set(drive, turn)
  return result
}
