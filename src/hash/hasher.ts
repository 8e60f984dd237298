import { assertCount, HashesError, invalidArgument } from '../util/errors.js'
import { getOrCreate } from '../util/maps.js'
import { needsSize } from './algorithms.js'
import type { Engine } from './engines/engine.js'
import { loadEngine } from './engines/load-engine.js'
import type { Hashes } from './hashes.js'

/** The kinds of git object. */
export type GitType = 'blob' | 'tree' | 'commit' | 'tag'

/** What git hashes need to know before the content. */
export interface HasherOptions {
  /** The length of the content. Git hashes need it first; it is checked at the end. */
  readonly size?: number
  /** The kind of object that git hashes name in their header. */
  readonly gitType?: GitType
}

/** A set of running hashes. */
export class EngineSet {
  constructor(readonly engines: readonly (readonly [name: string, engine: Engine])[]) {}

  update(bytes: Uint8Array): this {
    for (const [, engine] of this.engines) engine.update(bytes)
    return this
  }

  copy(): EngineSet {
    return new EngineSet(this.engines.map(([name, engine]) => [name, engine.copy()]))
  }

  finish(): Hashes {
    const hashes: Record<string, string> = {}
    for (const [name, engine] of this.engines) hashes[name] = engine.digest().toString('hex')
    return hashes
  }
}

/** The back ends of some algorithms, loaded once so that each file takes no waiting. */
export interface Engines {
  start(options: HasherOptions): EngineSet
  /** The hashes of a whole content. */
  digest(bytes: Uint8Array): Hashes
}

const loaded = new Map<string, Promise<Engines>>()

export function loadEngines(names: readonly string[]): Promise<Engines> {
  return getOrCreate(loaded, names.join(), () => load([...names]))
}

async function load(names: readonly string[]): Promise<Engines> {
  const factories = await Promise.all(names.map(loadEngine))
  const start: Engines['start'] = (options) =>
    new EngineSet(
      names.map((name, at) => {
        const engine = factories[at]!()
        if (needsSize(name)) engine.update(gitHeader(name, options))
        return [name, engine]
      })
    )
  const hasShortcut = factories.every(({ once }) => once) && !names.some(needsSize)
  function digest(bytes: Uint8Array): Hashes {
    if (!hasShortcut) return start({ size: bytes.length }).update(bytes).finish()
    const hashes: Record<string, string> = {}
    for (let at = 0; at < names.length; at++) hashes[names[at]!] = factories[at]!.once!(bytes)
    return hashes
  }
  return { start, digest }
}

function gitHeader(name: string, { size, gitType = 'blob' }: HasherOptions): Buffer {
  assertSizeKnown([name], size)
  if (!['blob', 'tree', 'commit', 'tag'].includes(gitType)) {
    throw invalidArgument(`"${gitType}" is not a git object type; use blob, tree, commit or tag`)
  }
  return Buffer.from(`${gitType} ${size}\0`)
}

export function assertSizeKnown(names: readonly string[], size?: number, path?: string): void {
  assertCount(size, 'size', path)
  const algorithm = size === undefined && names.find(needsSize)
  if (!algorithm) return
  const reason = `${algorithm} starts with the length of the content; pass the "size" option`
  throw new HashesError('SIZE_REQUIRED', reason, { path, algorithm })
}

export function assertSize(expected: number | undefined, actual: number, path?: string): void {
  if (expected === undefined || expected === actual) return
  const reason = `${expected} bytes were announced, but ${actual} came`
  throw new HashesError('SIZE_MISMATCH', reason, { path, algorithm: 'size', expected, actual })
}
