// `#runtime` on Bare, which has no `node:` modules, no `process` and no `AbortController`.
import BareAbortController from 'bare-abort-controller'
import bareStream from 'bare-stream'

export const { addAbortSignal, PassThrough, Readable, Writable } =
  bareStream as unknown as typeof import('node:stream')

export const PIPES_LIKE_STREAMX: boolean = true

export function newAbortController(): AbortController {
  return new BareAbortController() as unknown as AbortController
}

export function afterMicrotasks(callback: () => void): void {
  setImmediate(callback)
}
