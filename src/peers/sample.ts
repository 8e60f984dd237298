import { randomInt } from 'node:crypto'
import { allRangesOf } from '../cores/blocks/blobs.js'
import type { BlockRange } from '../cores/blocks/block-set.js'
import { Drive } from '../cores/drive.js'
import { filesUnder } from '../cores/entries/listing.js'

// The blocks that `copies` asks each peer for.

export interface Sample {
  /** Blocks of the list of files. Its last is always among them. */
  readonly list: readonly number[]
  /** Blocks of the present files, each with the path of one that has it. */
  readonly content: ReadonlyMap<number, string>
  /** The share of the content that could be lost and still pass one time in twenty. */
  readonly margin: number
}

/** One block in eleven is of the list. */
const LIST_SHARE = 1 / 11

/** Draws up to `size` blocks. Each block of content is as likely as any other. */
export async function drawSample(
  drive: Drive,
  size: number,
  signal?: AbortSignal
): Promise<Sample> {
  async function* ranges(): AsyncGenerator<BlockRange & { path: string }> {
    for await (const file of filesUnder(drive, '/', { wait: false })) {
      signal?.throwIfAborted()
      if (file.problem?.code === 'MALFORMED_STAT' && !file.size) continue
      for (const range of await allRangesOf(drive, file)) yield { ...range, path: file.path }
    }
  }
  let blocks = 0
  for await (const { start, end } of ranges()) blocks += end - start

  const { version } = drive
  const ofList = Math.min(version, Math.max(1, Math.floor(size * LIST_SHARE), size - blocks))
  const positions = draw(size - ofList, blocks)
  const content = new Map<number, string>()
  const margin = positions.length === blocks ? 0 : 1 - 0.05 ** (1 / positions.length)
  let passed = 0
  let next = 0
  for await (const { start, end, path } of ranges()) {
    for (; (positions[next] ?? Infinity) < passed + end - start; next++)
      content.set(start + positions[next]! - passed, path)
    passed += end - start
  }
  return { list: [...draw(ofList - 1, version - 1), version - 1], content, margin }
}

/** Up to `count` different numbers below `end`, in order, by Floyd's algorithm. */
function draw(count: number, end: number): number[] {
  const drawn = new Set<number>()
  for (let last = Math.max(0, end - count); last < end; last++) {
    const number = randomInt(last + 1)
    drawn.add(drawn.has(number) ? last : number)
  }
  return [...drawn].sort((a, b) => a - b)
}
