import { markHandled } from '../../util/async.js'
import { notStoredError } from '../errors.js'
import { acceptRefusals } from '../internals/peers.js'
import { unlessSilent, type FetchOptions } from '../peers/silence.js'
import type { Hypercore } from '../types.js'
import type { BlockRange } from './block-set.js'
import { getBlock } from './get-block.js'

export interface PrefetchOptions extends FetchOptions {
  /** With `false`, peers are asked for a block only when it is read. */
  readonly prefetch?: boolean
}

// Hyperblobs asks for one block at a time and waits for it. Reading ahead triples the speed.
const GROUP = 16
const BLOCKS_AHEAD = 48

export async function hasAll(core: Hypercore, ranges: readonly BlockRange[]): Promise<boolean> {
  for (const { start, end } of ranges) if (!(await core.has(start, end))) return false
  return true
}

/** The blocks of some ranges, in order and in groups. */
export async function* readRanges(
  core: Hypercore,
  ranges: readonly BlockRange[],
  path: string,
  options: PrefetchOptions
): AsyncGenerator<Buffer[]> {
  const remote = options.wait !== false && !(await hasAll(core, ranges))
  for await (const group of remote ? fromPeers(core, ranges, options) : fromStore(core, ranges)) {
    options.signal?.throwIfAborted()
    if (group.includes(null)) throw notStoredError(path)
    yield group as Buffer[]
  }
}

async function* fromStore(
  core: Hypercore,
  ranges: readonly BlockRange[]
): AsyncGenerator<(Buffer | null)[]> {
  const ahead: Promise<(Buffer | null)[]>[] = []
  for (const { start, end } of ranges) {
    for (let first = start; first < end; first += GROUP) {
      const group: Promise<Buffer | null>[] = []
      for (let index = first; index < Math.min(end, first + GROUP); index++) {
        group.push(getBlock(core, index, { wait: false }))
      }
      ahead.push(markHandled(Promise.all(group)))
      if (ahead.length * GROUP >= BLOCKS_AHEAD) yield await ahead.shift()!
    }
  }
  for (const group of ahead) yield await group
}

async function* fromPeers(
  core: Hypercore,
  ranges: readonly BlockRange[],
  options: PrefetchOptions
): AsyncGenerator<(Buffer | null)[]> {
  const { prefetch = true, timeoutFor, onwait } = options
  const ahead: { index: number; block: Promise<Buffer | null> }[] = []

  async function oldest(): Promise<(Buffer | null)[]> {
    const { index, block } = ahead.shift()!
    if (timeoutFor?.(core, index) === 0 && !(await core.has(index))) return [null]
    return [await unlessSilent(core, block, options, index)]
  }

  acceptRefusals(core)
  // Closing a session of our own withdraws its requests from the peers.
  const session = core.session()
  try {
    if (prefetch) for (const range of ranges) session.download({ ...range, linear: true })
    for (const { start, end } of ranges) {
      for (let index = start; index < end; index++) {
        ahead.push({
          index,
          block: markHandled(getBlock(session, index, { wait: true, timeout: 0, onwait }))
        })
        if (!prefetch || ahead.length >= BLOCKS_AHEAD) yield await oldest()
      }
    }
    while (ahead.length > 0) yield await oldest()
  } finally {
    await session.close()
  }
}
