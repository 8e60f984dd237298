// Before mirror-drive replaces a file it reads both copies to compare them, and gives up the whole
// mirror if either read fails. So to that comparison, and to no other reader, a damaged file is
// content that equals nothing.
import type { Readable } from 'node:stream'
import { codeOf, type HashesError } from '../util/errors.js'
import type { Entry } from './types.js'

/** A listener that reads from two streams and compares the bytes. Minifying keeps these names. */
const COMPARES_TWO_STREAMS = /\.read\(\)[^]*\.read\(\)[^]*\.equals\([^]*\.subarray\(0,/

const BAD_CONTENT = ['HASH_MISMATCH', 'MALFORMED_STAT', 'UNVERIFIABLE']

/** Mirror-drive reads an entry a second time only to copy it, with the same object. */
const failedComparisons = new WeakMap<Entry, HashesError>()

/** `chunks`, for the stream of an entry that mirror-drive may be comparing. */
export async function* comparable(
  entry: Entry,
  stream: Readable,
  chunks: AsyncIterable<Uint8Array>
): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks
  } catch (caught) {
    const error = caught as HashesError
    const isBad = error.damaged || BAD_CONTENT.includes(codeOf(error) ?? '')
    if (!isBad || !isCompared(stream)) throw error
    failedComparisons.set(entry, error)
    yield Buffer.from(`damaged ${Math.random()} ${Math.random()}`)
  }
}

function isCompared(stream: Readable): boolean {
  const [listener, ...others] = stream.listeners('readable')
  return others.length === 0 && COMPARES_TWO_STREAMS.test(String(listener))
}

/** Stops a mirror whose source is the damaged copy before it opens, and empties, its destination. */
export function assertNotCopyingDamage(entry: Entry): void {
  const error = failedComparisons.get(entry)
  if (error) throw error
}
