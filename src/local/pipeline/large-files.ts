import { readSync } from 'node:fs'
import { open } from 'node:fs/promises'
import type { Digested } from '../../hash/hashes.js'
import type { Span } from '../../hash/range.js'
import { StreamHasher } from '../../hash/stream-hasher.js'
import { CHUNK, lanes } from '../../hash/workers/hash-jobs.js'
import { defineJob } from '../../hash/workers/job.js'
import { MiB } from '../../util/bytes.js'
import { fileError, messageOf, onFile } from '../../util/errors.js'
import type { FileTask } from '../../util/progress.js'
import { isTurnDue, nextTurn } from '../../util/turns.js'
import { onDisk } from '../raw-bytes.js'
import { changedError, isSameState, READ_FLAGS, type LocalFile } from './file.js'

/** How much a worker reads between chances to report progress or to stop. */
const BYTES_PER_JOB = 8 * MiB

const readBuffer = Buffer.allocUnsafeSlow(2 * CHUNK)

/** On a worker, whose cache then keeps the bytes. Returns their count, or an error's message. */
export async function readIntoLane(
  input: Span & { lane: number; fd: number }
): Promise<number | string> {
  const { lane, fd, start, length } = input
  const engines = lanes.get(lane)!
  let done = 0
  try {
    for (let count = -1; count !== 0 && done < length; done += count) {
      if (isTurnDue()) await nextTurn()
      const wanted = Math.min(readBuffer.length, length - done)
      count = readSync(fd, readBuffer, 0, wanted, start + done)
      engines.update(readBuffer.subarray(0, count))
    }
  } catch (error) {
    return messageOf(error)
  }
  return done
}

const READ_INTO_LANE = defineJob(import.meta.url, readIntoLane)

export async function digestLargeFile(
  file: LocalFile,
  names: readonly string[],
  span: Span,
  { signal, onBytes }: FileTask
): Promise<Digested> {
  signal?.throwIfAborted()
  const handle = await onFile(file.location, open(onDisk(file.location), READ_FLAGS))
  const hasher = new StreamHasher(names, { size: span.length, everyCore: true })
  try {
    while (hasher.length < span.length) {
      signal?.throwIfAborted()
      const start = span.start + hasher.length
      const length = Math.min(span.length - hasher.length, BYTES_PER_JOB)
      const count = await hasher.updateFrom(
        async (into) =>
          (await handle.read(into, 0, Math.min(into.length, length), start)).bytesRead,
        async ({ worker, lane }) => {
          const read = await worker.call(READ_INTO_LANE, { lane, fd: handle.fd, start, length })
          if (typeof read === 'string') throw Object.assign(new Error(read), { syscall: 'read' })
          return read
        }
      )
      if (count === 0) throw changedError(file)
      onBytes?.(count)
    }
    if (!isSameState(file, await handle.stat())) throw changedError(file)
    return await hasher.digest()
  } catch (error) {
    throw fileError(error, file.location)
  } finally {
    hasher.close()
    await handle.close()
  }
}
