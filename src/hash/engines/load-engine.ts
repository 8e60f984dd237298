import { opensslEngine, zlibEngine } from '#hash-host'
import { noop } from '../../util/async.js'
import { asBuffer, KiB } from '../../util/bytes.js'
import lazy from '../../util/lazy.cjs'
import { getOrCreate } from '../../util/maps.js'
import { getAlgorithm, type BackEnd, type WasmFactory } from '../algorithms.js'
import { copyInto } from '../workers/slabs.js'
import type { Engine, EngineFactory } from './engine.js'

const loaded = new Map<string, Promise<EngineFactory>>()

/** The fastest back end that this machine has for an algorithm. */
export function loadEngine(name: string): Promise<EngineFactory> {
  return getOrCreate(loaded, name, () => chooseEngine(name))
}

async function chooseEngine(name: string): Promise<EngineFactory> {
  const { backEnd, length } = getAlgorithm(name)
  if (backEnd.kind === 'md2') return md2Engine()
  if (backEnd.kind === 'pieces-root')
    return (await import('./pieces-root.js')).piecesRoot(await loadEngine('sha2-256'))
  if (backEnd.kind === 'git') return loadEngine(backEnd.inner)
  if (backEnd.kind === 'nested') {
    const [inner, outer] = await Promise.all([loadEngine(backEnd.inner), loadEngine(backEnd.outer)])
    return () => nested(inner(), outer)
  }
  return nativeEngine(backEnd, length) ?? wasmEngine(backEnd.wasm)
}

function nativeEngine(backEnd: BackEnd, length: number): EngineFactory | null {
  try {
    if (backEnd.kind === 'openssl') return opensslEngine(backEnd.name)
    if (backEnd.kind === 'sodium') return sodiumEngine(length)
    if (backEnd.kind === 'zlib') return zlibEngine()
  } catch {
    // FIPS builds lack md5, Electron lacks sha3, and sodium has no binary for some platforms.
  }
  return null
}

function sodiumEngine(length: number): EngineFactory {
  const sodium = lazy.sodium()
  const scratch = Buffer.allocUnsafeSlow(64 * KiB)
  const output = Buffer.alloc(length)

  function update(state: Buffer, bytes: Uint8Array): void {
    if (bytes.buffer instanceof ArrayBuffer) return sodium.crypto_generichash_update(state, bytes)
    // sodium-native refuses shared memory.
    for (let at = 0; at < bytes.length; at += scratch.length) {
      const part = bytes.subarray(at, at + scratch.length)
      copyInto(scratch, 0, part)
      sodium.crypto_generichash_update(state, scratch.subarray(0, part.length))
    }
  }
  function digest(state: Buffer): Buffer {
    sodium.crypto_generichash_final(state, output)
    return output
  }
  const wrap = (state: Buffer): Engine => ({
    update: (bytes) => update(state, bytes),
    digest: () => Buffer.from(digest(state)),
    copy: () => wrap(Buffer.alloc(state.length, state))
  })

  const fresh = Buffer.alloc(sodium.crypto_generichash_STATEBYTES)
  sodium.crypto_generichash_init(fresh, null, length)
  const reused = Buffer.alloc(fresh.length)
  function once(bytes: Uint8Array): string {
    reused.set(fresh)
    update(reused, bytes)
    return digest(reused).toString('hex')
  }
  return Object.assign(() => wrap(fresh).copy(), { once })
}

/** @internal An instance is slow to make, so all engines of an algorithm take turns on one. */
export async function wasmEngine(create: WasmFactory): Promise<EngineFactory> {
  const creating = create(lazy.hashWasm() as Parameters<WasmFactory>[0])
  // Bare does not count compiling WebAssembly as work, and would exit in the middle of it.
  const keepAlive = setInterval(noop, 10)
  const instance = await creating.finally(() => clearInterval(keepAlive))
  const wrap = (state: Uint8Array): Engine => ({
    update(bytes) {
      state = instance.load(state).update(bytes).save()
    },
    digest: () => asBuffer(instance.load(state).digest('binary')),
    copy: () => wrap(state)
  })
  const fresh = instance.init().save()
  return () => wrap(fresh)
}

/** Neither OpenSSL nor hash-wasm has MD2. crypto-api streams it, and 0.7 is its last CommonJS. */
function md2Engine(): EngineFactory {
  const api = lazy.cryptoApi()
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
