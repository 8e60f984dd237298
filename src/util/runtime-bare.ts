// `#runtime` on Bare, which has no `node:` modules, no `process` and no `AbortController`.
import BareAbortController from 'bare-abort-controller'
import bareStream from 'bare-stream'

export const { addAbortSignal, PassThrough, Readable, Writable } =
  bareStream as unknown as typeof import('node:stream')

export const HAS_FILES: boolean = false

/** Only a map that has moved to a file needs it. */
export function crc32(): never {
  throw new Error('Bare has no zlib')
}

export const PIPES_LIKE_STREAMX: boolean = true

export function newAbortController(): AbortController {
  return new BareAbortController() as unknown as AbortController
}

export function afterMicrotasks(callback: () => void): void {
  setImmediate(callback)
}

const clock = { wall: Date.now(), steady: 0 }

/** Bare has only the wall clock, so this adds up its steps forward. */
export function steadyTime(): number {
  const wall = Date.now()
  clock.steady += Math.max(0, wall - clock.wall)
  clock.wall = wall
  return clock.steady
}

/** Bare has no file system of its own, so the lines stay in memory. */
export class ScratchFile {
  readonly #lines: string[] = []

  append(line: string): number {
    return this.#lines.push(line) - 1
  }

  lineAt(position: number): string {
    return this.#lines[position]!
  }
}
