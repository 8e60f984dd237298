// Jobs for the tests of the worker pool.
import { isMainThread, threadId } from 'node:worker_threads'

export const whereAmI = () => threadId

const seen = []
export async function note({ value, waits }) {
  if (waits) await new Promise(setImmediate)
  seen.push(value)
  return [...seen]
}

export function crash() {
  throw new Error('out of luck')
}

export const exit = () => isMainThread || process.exit(3)
