// `#hash-host` on Node: its threads and its built-in hashes. host-bare.ts has the same exports.
import type { Hash } from 'node:crypto'
import { availableParallelism } from 'node:os'
import type { Worker } from 'node:worker_threads'
import type { Engine, EngineFactory } from './engines/engine.js'

export const CORES = availableParallelism()

/** In a bundle this file has another name or none, and a worker.js beside it is not ours. */
export const HAS_THREADS =
  (import.meta.url as string | undefined)?.endsWith('/hash/host-node.js') ?? false

/** A thread that runs worker.ts, or null where there can be none. */
export function startThread(): Worker | null {
  try {
    if (!HAS_THREADS) return null
    const { Worker } = process.getBuiltinModule('node:worker_threads')
    return new Worker(new URL('./workers/worker.js', import.meta.url), {
      // The parent's flags, such as --input-type or a loader, can stop a worker from starting.
      execArgv: [],
      // A worker keeps nothing for long, and the default is 48 MiB.
      resourceLimits: { maxYoungGenerationSizeMb: 6 }
    })
  } catch {
    return null
  }
}

export function opensslEngine(name: string): EngineFactory | null {
  // An import would load all of Web Crypto too, in each thread.
  const { createHash, hash } = process.getBuiltinModule('node:crypto')
  const wrap = (state: Hash): Engine => ({
    update: (bytes) => state.update(bytes),
    digest: () => state.digest(),
    copy: () => wrap(state.copy())
  })
  const fresh = createHash(name)
  return Object.assign(() => wrap(fresh.copy()), { once: (bytes: Uint8Array) => hash(name, bytes) })
}

export function zlibEngine(): EngineFactory | null {
  const { crc32 } = process.getBuiltinModule('node:zlib')
  const wrap = (value: number): Engine => ({
    update(bytes) {
      // zlib reads the null pointer of an empty buffer as a request to start again.
      if (bytes.length > 0) value = crc32(bytes, value)
    },
    digest() {
      const digest = Buffer.allocUnsafe(4)
      digest.writeUInt32BE(value)
      return digest
    },
    copy: () => wrap(value)
  })
  return () => wrap(0)
}
