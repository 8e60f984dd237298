// `#hash-host` on Bare: the calling thread hashes, with sodium-native and hash-wasm.

export const CORES = 1

export const HAS_THREADS: boolean = false

export const startThread = (): null => null

/** bare-crypto cannot copy a running hash. */
export const opensslEngine = (): null => null

export const zlibEngine = (): null => null
