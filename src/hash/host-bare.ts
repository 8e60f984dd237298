// `#hash-host` on Bare: the calling thread hashes, with sodium-native and hash-wasm.
import { streamJobs } from './stream-jobs.js'

export const CORES = 1

export const startThread = (): null => null

export const loadJobs = (): Promise<typeof streamJobs> => Promise.resolve(streamJobs)

/** bare-crypto cannot copy a running hash. */
export const opensslEngine = (): null => null

export const zlibEngine = (): null => null
