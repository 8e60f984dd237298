// What the pool can be asked to do.
import { readSync } from 'node:fs'
import { messageOf } from '../util/errors.js'
import { isTurnDue, nextTurn } from '../util/turns.js'
import type { Span } from './range.js'
import { readSmallFiles } from './small-files.js'
import { saveSmallFiles } from './small-saves.js'
import { running, STEP, streamJobs } from './stream-jobs.js'

const readBuffer = Buffer.allocUnsafeSlow(2 * STEP)

/** Returns how many bytes it read, or the error that stopped it. */
async function updateFromFile(
  input: Span & { lane: number; descriptor: number }
): Promise<number | string> {
  const { lane, descriptor, start, length } = input
  const engines = running.get(lane)!
  let done = 0
  try {
    for (let count = -1; count !== 0 && done < length; done += count) {
      if (isTurnDue()) await nextTurn()
      const wanted = Math.min(readBuffer.length, length - done)
      count = readSync(descriptor, readBuffer, 0, wanted, start + done)
      engines.update(readBuffer.subarray(0, count))
    }
  } catch (error) {
    return messageOf(error)
  }
  return done
}

export const jobs = { ...streamJobs, updateFromFile, readSmallFiles, saveSmallFiles }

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
