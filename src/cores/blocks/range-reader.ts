import { markHandled } from '../../util/async.js'
import type { ContentOptions } from '../content/reader.js'
import { notStoredError } from '../errors.js'
import { acceptRefusals } from '../internals/peers.js'
import { unlessSilent } from '../peers/silence.js'
import type { Hypercore } from '../types.js'
import { indexesIn, type BlockRange } from './block-set.js'
import { getBlock } from './get-block.js'

type ReadStored = (index: number) => Promise<Buffer | null>

// Hyperblobs asks for one block at a time and waits for it. Reading ahead triples the speed.
const GROUPS_AHEAD = 3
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
  options: ContentOptions,
  readStored: ReadStored = (index) => getBlock(core, index, { wait: false })
): AsyncGenerator<Buffer[]> {
  const remote = options.wait !== false && !options.prove && !(await hasAll(core, ranges))
  const groups = remote
    ? fromPeers(core, ranges, options)
    : fromStore(ranges, readStored, options.blocksAhead)
  for await (const group of groups) {
    options.signal?.throwIfAborted()
    if (group.includes(null)) throw notStoredError(path)
    yield group as Buffer[]
  }
}

async function* fromStore(
  ranges: readonly BlockRange[],
  read: ReadStored,
  blocksAhead = (): number => BLOCKS_AHEAD
): AsyncGenerator<(Buffer | null)[]> {
  const ahead: Promise<(Buffer | null)[]>[] = []
  for (const { start, end } of ranges) {
    for (let first = start, last: number; first < end; first = last) {
      last = Math.min(end, first + Math.ceil(blocksAhead() / GROUPS_AHEAD))
      ahead.push(markHandled(Promise.all(indexesIn([{ start: first, end: last }]).map(read))))
      if (ahead.length === GROUPS_AHEAD) yield await ahead.shift()!
    }
  }
  for (const group of ahead) yield await group
}

async function* fromPeers(
  core: Hypercore,
  ranges: readonly BlockRange[],
  options: ContentOptions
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
