// `#runtime` on Node. runtime-bare.ts has the same exports.
import { setMaxListeners } from 'node:events'

export { addAbortSignal, PassThrough, Readable, Writable } from 'node:stream'

export { crc32 } from 'node:zlib'

export { ScratchFile } from './spill/scratch-file.js'

/** Whether there is a file system, to which a large map can move. */
export const HAS_FILES: boolean = true

/** Whether `pipe` is streamx's, which takes a callback and destroys both ends on a failure. */
export const PIPES_LIKE_STREAMX: boolean = false

/** Its signal takes any number of listeners. */
export function newAbortController(): AbortController {
  const controller = new AbortController()
  setMaxListeners(0, controller.signal)
  return controller
}

/** Runs `callback` once the promise callbacks that are due have run. */
export function afterMicrotasks(callback: () => void): void {
  process.nextTick(callback)
}

/** Milliseconds from some start. Unlike the wall clock it is never set back, so every wait goes by it. */
export function steadyTime(): number {
  return performance.now()
}
