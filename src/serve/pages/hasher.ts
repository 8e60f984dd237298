// Hashing in the visitor's browser: hash-wasm in a worker, and what to tell it to compute.
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { getAlgorithm, isStrong, type WasmFactory } from '../../hash/algorithms.js'
import type { Exchange } from '../exchange.js'

export const HASHER_PATH = 'hasher.js'

/** A function of hash-wasm, and its arguments. */
type Call = readonly [name: string, ...args: unknown[]]

interface Recipe {
  readonly name: string
  readonly inner: Call
  /** Hashes the digest of `inner`. */
  readonly outer?: Call
  readonly isGit?: boolean
}

export interface Plan {
  readonly recipes: readonly Recipe[]
  /** Whether every file records one of them, so that finding nothing means that it is not here. */
  readonly isComplete: boolean
}

const WORKER = `
onmessage = async ({ data: { file, recipes } }) => {
  try {
    const create = ([name, ...args]) => hashwasm[name](...args)
    const hashers = await Promise.all(recipes.map(({ inner }) => create(inner)))
    recipes.forEach(({ isGit }, at) => isGit && hashers[at].update('blob ' + file.size + '\\0'))
    const STEP = 4 * 1024 * 1024
    for (let done = 0; done < file.size; done += STEP) {
      const bytes = new Uint8Array(await file.slice(done, done + STEP).arrayBuffer())
      for (const hasher of hashers) hasher.update(bytes)
      postMessage({ done: done + bytes.length })
    }
    const hashes = {}
    for (const [at, { name, outer }] of recipes.entries()) {
      const last = outer ? (await create(outer)).update(hashers[at].digest('binary')) : hashers[at]
      hashes[name] = last.digest('hex')
    }
    postMessage({ hashes })
  } catch (error) {
    postMessage({ error: error.message })
  }
}
`

let source: Promise<string> | undefined

export async function sendHasher(exchange: Exchange): Promise<void> {
  const path = createRequire(import.meta.url).resolve('hash-wasm/dist/index.umd.min.js')
  source ??= readFile(path, 'utf8').then((library) => `${library}\n;${WORKER}`)
  const headers = {
    'content-type': 'text/javascript; charset=utf-8',
    'content-security-policy': "default-src 'none'; script-src 'wasm-unsafe-eval'"
  }
  return exchange.sendWhole(200, headers, await source)
}

/** One strong hash is enough if every file records it. Otherwise it takes all that are recorded. */
export function planFor(recorded: readonly string[], onEveryFile: readonly string[]): Plan {
  const recipes = recorded.flatMap((name) => recipeFor(name) ?? [])
  const complete = recipes.filter(({ name }) => onEveryFile.includes(name))
  const [best] = complete
    .filter(({ name }) => isStrong(name))
    .sort((a, b) => getAlgorithm(a.name).cost - getAlgorithm(b.name).cost)
  return { recipes: best ? [best] : recipes, isComplete: complete.length > 0 }
}

/** Nothing for md2 and bittorrent-v2, which hash-wasm lacks. */
function recipeFor(name: string): Recipe | undefined {
  const { backEnd } = getAlgorithm(name)
  const callFor = (part: string): Call => recipeFor(part)!.inner
  if ('wasm' in backEnd) return { name, inner: callIn(backEnd.wasm) }
  if (backEnd.kind === 'git') return { name, inner: callFor(backEnd.inner), isGit: true }
  if (backEnd.kind !== 'nested') return undefined
  return { name, inner: callFor(backEnd.inner), outer: callFor(backEnd.outer) }
}

/** Runs a factory on a stand-in for hash-wasm, so that the table of algorithms stays the only one. */
function callIn(factory: WasmFactory): Call {
  const get =
    (_: object, name: string) =>
    (...args: unknown[]): Call => [name, ...args]
  return factory(new Proxy({}, { get }) as Parameters<WasmFactory>[0]) as unknown as Call
}
