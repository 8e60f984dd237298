import { createHash, type Hash } from 'node:crypto'
import { createRequire } from 'node:module'
import { asBuffer } from '../util/async.js'
import { getAlgorithm, type WasmFactory } from './algorithms.js'
import type { Engine, EngineFactory } from './engine.js'
import { piecesRoot } from './pieces-root.js'

// These packages are CommonJS: `require` spares the scan for named exports that `import` makes.
const require = createRequire(import.meta.url)
const loaded = new Map<string, Promise<EngineFactory>>()

/** The fastest back end that this machine has for an algorithm. */
export function loadEngine(name: string): Promise<EngineFactory> {
  let factory = loaded.get(name)
  if (!factory) loaded.set(name, (factory = chooseEngine(name)))
  return factory
}

async function chooseEngine(name: string): Promise<EngineFactory> {
  const { backEnd, length } = getAlgorithm(name)
  if (backEnd.kind === 'md2') return md2Engine()
  if (backEnd.kind === 'pieces-root') return piecesRoot(await loadEngine('sha2-256'))
  if (backEnd.kind === 'git') return loadEngine(backEnd.inner)
  if (backEnd.kind === 'nested') {
    const [inner, outer] = await Promise.all([loadEngine(backEnd.inner), loadEngine(backEnd.outer)])
    return () => nested(inner(), outer)
  }
  try {
    if (backEnd.kind === 'openssl') return opensslEngine(backEnd.name)
    if (backEnd.kind === 'sodium') return sodiumEngine(length)
    if (backEnd.kind === 'zlib') return zlibEngine()
  } catch {
    // FIPS builds lack md5, Electron lacks sha3, and sodium has no binary for some platforms.
  }
  return wasmEngine(backEnd.wasm)
}

function opensslEngine(name: string): EngineFactory {
  const wrap = (hash: Hash): Engine => ({
    update: (bytes) => void hash.update(bytes),
    digest: () => hash.digest(),
    copy: () => wrap(hash.copy())
  })
  const fresh = createHash(name)
  return () => wrap(fresh.copy())
}

function sodiumEngine(length: number): EngineFactory {
  const sodium = require('sodium-native') as typeof import('sodium-native').default
  const scratch = Buffer.allocUnsafeSlow(64 * 1024)

  const wrap = (state: Buffer): Engine => ({
    update(bytes) {
      if (bytes.buffer instanceof ArrayBuffer) return sodium.crypto_generichash_update(state, bytes)
      // sodium-native refuses shared memory.
      for (let at = 0; at < bytes.length; at += scratch.length) {
        const copied = asBuffer(bytes).copy(scratch, 0, at)
        sodium.crypto_generichash_update(state, scratch.subarray(0, copied))
      }
    },
    digest() {
      const digest = Buffer.allocUnsafe(length)
      sodium.crypto_generichash_final(state, digest)
      return digest
    },
    copy() {
      const twin = Buffer.alloc(state.length)
      state.copy(twin)
      return wrap(twin)
    }
  })
  const state = Buffer.alloc(sodium.crypto_generichash_STATEBYTES)
  sodium.crypto_generichash_init(state, null, length)
  const fresh = wrap(state)
  return () => fresh.copy()
}

function zlibEngine(): EngineFactory {
  const { crc32 } = require('node:zlib') as typeof import('node:zlib')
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

/** @internal An instance is slow to make, so all engines of an algorithm take turns on one. */
export async function wasmEngine(create: WasmFactory): Promise<EngineFactory> {
  const instance = await create(require('hash-wasm') as Parameters<WasmFactory>[0])
  const wrap = (state: Uint8Array): Engine => ({
    update: (bytes) => void (state = instance.load(state).update(bytes).save()),
    digest: () => asBuffer(instance.load(state).digest('binary')),
    copy: () => wrap(state)
  })
  const fresh = instance.init().save()
  return () => wrap(fresh)
}

/** Neither OpenSSL nor hash-wasm has MD2. crypto-api streams it, and 0.7 is its last CommonJS. */
function md2Engine(): EngineFactory {
  const api = require('crypto-api') as typeof import('crypto-api').default
  const wrap = (hasher = api.hasher('md2', {})): Engine => ({
    update(bytes) {
      // It builds a string of whatever it is given.
      for (let at = 0; at < bytes.length; at += 1024) {
        hasher.updateFromArray(bytes.subarray(at, at + 1024))
      }
    },
    digest: () => Buffer.from(hasher.finalize().stringify('hex'), 'hex'),
    copy: () => wrap(api.hasher('md2', {}).setState(hasher.getState()))
  })
  return () => wrap()
}

function nested(inner: Engine, createOuter: EngineFactory): Engine {
  return {
    update: (bytes) => inner.update(bytes),
    digest() {
      const outer = createOuter()
      outer.update(inner.digest())
      return outer.digest()
    },
    copy: () => nested(inner.copy(), createOuter)
  }
}
