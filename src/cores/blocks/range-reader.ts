import { later } from '../../util/async.js'
import type { Run } from './block-set.js'
import { notStoredError } from '../errors.js'
import { getBlock } from '../internals/get-block.js'
import { heedRefusals } from '../internals/peers.js'
import { unlessSilent, type FetchOptions } from '../peers/silence.js'
import type { Hypercore } from '../types.js'

export interface PrefetchOptions extends FetchOptions {
  /** With `false`, peers are asked for a block only when it is read. */
  readonly prefetch?: boolean
}

// Hyperblobs asks for one block at a time and waits for it. Reading ahead triples the speed.
const GROUP = 16
const BLOCKS_AHEAD = 48

export async function hasAll(core: Hypercore, runs: readonly Run[]): Promise<boolean> {
  for (const { start, end } of runs) if (!(await core.has(start, end))) return false
  return true
}

/** The blocks of some runs, in order and in groups. */
export async function* readRuns(
  core: Hypercore,
  runs: readonly Run[],
  path: string,
  options: PrefetchOptions
): AsyncGenerator<Buffer[]> {
  const remote = options.wait !== false && !(await hasAll(core, runs))
  for await (const group of remote ? fromPeers(core, runs, options) : fromStore(core, runs)) {
    options.signal?.throwIfAborted()
    if (group.includes(null)) throw notStoredError(path)
    yield group as Buffer[]
  }
}

async function* fromStore(
  core: Hypercore,
  runs: readonly Run[]
): AsyncGenerator<(Buffer | null)[]> {
  const ahead: Promise<(Buffer | null)[]>[] = []
  for (const { start, end } of runs) {
    for (let first = start; first < end; first += GROUP) {
      const group: Promise<Buffer | null>[] = []
      for (let index = first; index < Math.min(end, first + GROUP); index++) {
        group.push(getBlock(core, index, { wait: false }))
      }
      if (ahead.push(later(Promise.all(group))) * GROUP >= BLOCKS_AHEAD) yield await ahead.shift()!
    }
  }
  for (const group of ahead) yield await group
}

async function* fromPeers(
  core: Hypercore,
  runs: readonly Run[],
  options: PrefetchOptions
): AsyncGenerator<(Buffer | null)[]> {
  const { prefetch = true, patience } = options
  const ahead: { index: number; block: Promise<Buffer | null> }[] = []

  async function oldest(): Promise<(Buffer | null)[]> {
    const { index, block } = ahead.shift()!
    if (patience?.(core, index) === 0 && !(await core.has(index))) return [null]
    return [await unlessSilent(core, block, options, index)]
  }

  heedRefusals(core)
  // Closing a session of our own withdraws its requests from the peers.
  const session = core.session()
  try {
    if (prefetch) for (const run of runs) session.download({ ...run, linear: true })
    for (const { start, end } of runs) {
      for (let index = start; index < end; index++) {
        ahead.push({ index, block: later(getBlock(session, index, { wait: true, timeout: 0 })) })
        if (!prefetch || ahead.length >= BLOCKS_AHEAD) yield await oldest()
      }
    }
    while (ahead.length > 0) yield await oldest()
  } finally {
    await session.close()
  }
}
