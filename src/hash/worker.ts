import { readSync } from 'node:fs'
import { parentPort } from 'node:worker_threads'
import { messageOf } from '../util/errors.js'
import { loadEngines, type EngineSet, type HasherOptions } from './hasher.js'
import type { Span } from './range.js'
import { readSmallFiles } from './small-files.js'

const running = new Map<number, EngineSet>()

// Small steps keep the bytes in the processor's cache from one algorithm to the next.
const STEP = 64 * 1024

const readBuffer = Buffer.allocUnsafeSlow(2 * STEP)

const jobs = {
  async start(input: { stream: number; names: string[]; options: HasherOptions }) {
    running.set(input.stream, (await loadEngines(input.names))(input.options))
  },
  update({ stream, bytes }: { stream: number; bytes: Uint8Array }) {
    const engines = running.get(stream)!
    for (let at = 0; at < bytes.length; at += STEP) engines.update(bytes.subarray(at, at + STEP))
  },
  /** Returns how many bytes it read, or the error that stopped it. */
  updateFromFile({
    stream,
    descriptor,
    start,
    length
  }: Span & { stream: number; descriptor: number }) {
    const engines = running.get(stream)!
    let done = 0
    try {
      for (let count = -1; count !== 0 && done < length; done += count) {
        count = readSync(
          descriptor,
          readBuffer,
          0,
          Math.min(readBuffer.length, length - done),
          start + done
        )
        engines.update(readBuffer.subarray(0, count))
      }
    } catch (error) {
      return messageOf(error)
    }
    return done
  },
  finish(stream: number) {
    const hashes = running.get(stream)!.finish()
    running.delete(stream)
    return hashes
  },
  readSmallFiles
}

export type Jobs = typeof jobs

export interface Request {
  readonly id: number
  readonly job: keyof Jobs
  readonly input: unknown
}

export interface Reply {
  readonly id: number
  readonly output: unknown
}

// Jobs run strictly in order. One that throws ends the thread, which fails all that it holds.
let queue = Promise.resolve()
parentPort!.on('message', ({ id, job, input }: Request) => {
  queue = queue.then(async () => {
    const output = await jobs[job](input as never)
    const transfer =
      typeof output === 'object' && 'contents' in output ? [output.contents as ArrayBuffer] : []
    parentPort!.postMessage({ id, output } satisfies Reply, transfer)
  })
})
