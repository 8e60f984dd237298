// Long work on the calling thread stops now and then, so that timers and sockets get their turn.
import { steadyTime } from '#runtime'

const SLICE_MS = 8

let sliceStarted = -Infinity
let turn: Promise<void> | undefined

export function isTurnDue(): boolean {
  return steadyTime() - sliceStarted >= SLICE_MS
}

/** Resolves after a turn of the event loop. All who wait for it share the next slice. */
export function nextTurn(): Promise<void> {
  turn ??= new Promise((resolve) => {
    setImmediate(() => {
      turn = undefined
      sliceStarted = steadyTime()
      resolve()
    })
  })
  return turn
}

/** A loop over what may be millions of items. */
export async function forEachInTurns<T>(
  items: Iterable<T>,
  visit: (item: T) => void
): Promise<void> {
  for (const item of items) {
    visit(item)
    if (isTurnDue()) await nextTurn()
  }
}
