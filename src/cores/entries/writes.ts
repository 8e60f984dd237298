// A drive's metadata core as a log: every block after the header puts or deletes one key.
import { concurrently } from '../../util/async.js'
import type { BlockRange } from '../blocks/block-set.js'
import { getBlock } from '../blocks/get-block.js'
import { decodeBeeBlock, FILES } from '../internals/encodings.js'
import type { EntryValue, Hypercore } from '../types.js'

export interface Write {
  /** The block's index. The drive's version after this write is one more. */
  readonly seq: number
  readonly key: string
  /** Null for a deletion. */
  readonly value: EntryValue | null
}

/** The write in a decoded block, or null if its key is not a file's. */
export function toWrite(
  seq: number,
  { key, value }: { key: Buffer; value: Buffer | null }
): Write | null {
  if (key.toString('latin1', 0, FILES.length) !== FILES) return null
  return {
    seq,
    key: key.toString('utf8', FILES.length),
    value: JSON.parse(value?.toString() ?? 'null') as EntryValue | null
  }
}

export function decodeWrite(seq: number, block: Buffer): Write | null {
  return toWrite(seq, decodeBeeBlock(block))
}

/**
 * The writes after version `since` in a core of `length` blocks, oldest first. A block that `get` lacks, or that does not
 * decode, is passed over.
 */
export async function* writesIn(
  length: number,
  get: (seq: number) => Promise<Buffer | null>,
  signal?: AbortSignal,
  since = 1
): AsyncGenerator<Write> {
  function* seqs(): Generator<number> {
    for (let seq = since; seq < length; seq++) yield seq
  }
  async function read(seq: number): Promise<Write | null> {
    const block = await get(seq)
    try {
      return block && decodeWrite(seq, block)
    } catch {
      return null
    }
  }
  for await (const write of concurrently(seqs(), read, { signal })) if (write) yield write
}

/** Those of them that can be read here. */
export function storedWrites(
  core: Hypercore,
  length: number,
  signal?: AbortSignal,
  since?: number
): AsyncGenerator<Write> {
  return writesIn(
    length,
    (seq) => getBlock(core, seq, { wait: false }).catch(() => null),
    signal,
    since
  )
}

/** The versions that a range of blocks made, in words. */
export function describeVersions({ start, end }: BlockRange): string {
  return end - start === 1 ? `version ${end}` : `versions ${start + 1} to ${end}`
}

/** A drive's metadata core, whether or not the drive can be opened. */
export interface Entries {
  readonly version: number
  readonly entryBlock: (seq: number) => Promise<Buffer | null>
}
