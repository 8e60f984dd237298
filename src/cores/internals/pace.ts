// Keeps a connection to a rate. One of Hypercore's messages can hold megabytes, and a peer that gets nothing for
// long gives up, so it is the bytes beneath the encryption that wait, a little at a time.
import { promisify } from 'node:util'
import { noop } from '../../util/async.js'
import { KiB } from '../../util/bytes.js'
import type { Throttle } from '../../util/rate-limit.js'
import { missingInternalError } from '../errors.js'

const SLICE = 4 * KiB

/** A stream of the package streamx. */
interface RawStream {
  readonly destroying: boolean
  push(chunk: Buffer | null): boolean
  _writev?(chunks: Buffer[], done: (error: Error | null) => void): void
}

async function inSlices(
  stream: RawStream,
  chunks: readonly Buffer[],
  throttle: Throttle,
  pass: (slice: Buffer) => unknown
): Promise<void> {
  for (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += SLICE) {
      const slice = chunk.subarray(at, at + SLICE)
      await throttle(slice.length)
      if (stream.destroying) return
      await pass(slice)
    }
  }
}

/** What waits here is bounded by the number of requests that Hypercore keeps under way. */
export function paceReading(rawStream: object, throttle: Throttle): void {
  const stream = rawStream as RawStream
  const push = stream.push.bind(stream)
  let earlier: Promise<unknown> = Promise.resolve()
  stream.push = (chunk) => {
    earlier = earlier
      .then((): unknown => (chunk ? inSlices(stream, [chunk], throttle, push) : push(null)))
      .catch(noop)
    return true
  }
}

export function paceWriting(rawStream: object, throttle: Throttle): void {
  const stream = rawStream as RawStream
  if (!stream._writev) throw missingInternalError('UDX', 'how it writes')
  const write = promisify(stream._writev.bind(stream))
  stream._writev = (chunks, done) => {
    inSlices(stream, chunks, throttle, (slice) => write([slice])).then(() => done(null), done)
  }
}
