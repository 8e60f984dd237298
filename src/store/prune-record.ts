// pruned.json: the content that was dropped on purpose. It lies outside db/, so that no loss there makes a
// repair bring that content back.
import { join } from 'node:path'
import { ownRange } from '../cores/blocks/blobs.js'
import { BlockSet, indexesIn, type BlockRange } from '../cores/blocks/block-set.js'
import { getBlock } from '../cores/blocks/get-block.js'
import { heldBlocks } from '../cores/blocks/held.js'
import type { BlobId } from '../cores/core-types.js'
import type { EntryValue } from '../cores/drive-types.js'
import type { Drive } from '../cores/drive.js'
import { lastPuts } from '../cores/entries/last-puts.js'
import { decodeWrite, writesIn, type Entries } from '../cores/entries/writes.js'
import { decodeBlockMap } from '../cores/internals/encodings.js'
import { storedState } from '../cores/internals/storage.js'
import type { Hypercore } from '../cores/types.js'
import { isCount } from '../util/errors.js'
import { firstWhere } from '../util/search.js'
import { readChecked, writeChecked } from './checked-json.js'
import type { BlockOffer } from './core-copy.js'
import { PRUNE_RECORD } from './folder.js'

/** The blocks that one prune dropped. */
interface Run {
  /** In ISO 8601. */
  readonly time: string
  /** The start and the end of each range, in order. */
  readonly edges: readonly number[]
}

interface Fields {
  /** Of the content core, in hex. */
  readonly key: string
  readonly fork: number
  /** The drive's version at the last prune. A later entry that points at pruned blocks makes them count again. */
  readonly version: number
  /** Set until the bytes have left the database's files. */
  readonly isUnfinished: boolean
  readonly runs: readonly Run[]
}

/** A drive as its stored blocks give it, whether or not it can be opened. */
export interface StoredDrive extends Entries {
  readonly contentFork: number
  readonly contentBlock: BlockOffer
  /** The content that the store has. */
  readonly held: BlockSet
  /** The blocks of the present files, where they are known already. */
  readonly present?: BlockSet
}

export function storedDriveOf({ core, blobs, version }: Drive, held: BlockSet): StoredDrive {
  const reader = (from: Hypercore) => (index: number) =>
    getBlock(from, index, { wait: false }).catch(() => null)
  const content = blobs!.core
  return {
    version,
    entryBlock: reader(core),
    contentBlock: reader(content),
    contentFork: content.fork,
    held
  }
}

const blocksOf = ({ edges }: Run): BlockSet => BlockSet.fromEdges(edges)
const runOf = (time: string, blocks: BlockSet): Run => ({ time, edges: blocks.edges() })

export class PruneRecord {
  private constructor(
    private readonly fields: Fields,
    /** Whether there was a file that could not be read. */
    readonly isDamaged = false
  ) {}

  /** It is empty for a store that was never pruned. */
  static async read(folder: string, contentKey: Buffer): Promise<PruneRecord> {
    const key = contentKey.toString('hex')
    const fields = await readChecked<Fields>(join(folder, PRUNE_RECORD))
    if (fields && fields !== 'damaged' && fields.key === key) return new PruneRecord(fields)
    return new PruneRecord(
      { key, fork: 0, version: 0, isUnfinished: false, runs: [] },
      fields === 'damaged'
    )
  }

  get isUnfinished(): boolean {
    return this.fields.isUnfinished || this.isDamaged
  }

  /** When some of a range was pruned, unless the entry at `seq` was written after that. */
  timeOf({ start, end }: BlockRange, seq = 0): Date | undefined {
    const run = this.fields.runs.findLast(({ edges }) => {
      const next = firstWhere(edges.length, (at) => edges[at]! > start)
      return next % 2 === 1 || (edges[next] ?? Infinity) < end
    })
    return run && seq < this.fields.version ? new Date(run.time) : undefined
  }

  /** All that was pruned, even if a file uses it again. */
  get blocks(): BlockSet {
    const all = new BlockSet()
    for (const run of this.fields.runs) all.addAll(blocksOf(run))
    return all
  }

  /** What counts as pruned now: not what a present file or a later entry uses. */
  async stillPruned(drive: StoredDrive): Promise<BlockSet> {
    const { fork, version, runs } = this.fields
    if (runs.length === 0) return new BlockSet()
    const { entryBlock, contentBlock, contentFork, held, present } = drive
    const recorded = this.blocks
    const used = new BlockSet()
    const use = async (value: EntryValue | null): Promise<void> => {
      for (const range of await rangesIn(value?.blob, contentBlock))
        if (recorded.overlaps(range)) used.addRange(range)
    }
    for await (const { value } of writesIn(drive.version, entryBlock, undefined, version))
      await use(value)
    // A store that was put back to an earlier version has present files among the earlier entries.
    for (const [, seq] of present ? [] : await lastPuts(drive.version, entryBlock))
      await use(decodeWrite(seq, (await entryBlock(seq))!)!.value)
    if (present) used.addAll(present)
    // A truncation gives the numbers of blocks out again.
    if (fork !== contentFork) used.addAll(held)
    return recorded.without(used)
  }

  /** The record for a drive that goes on from an earlier state, and so gives later numbers out again. */
  async cutBackTo(drive: Drive): Promise<PruneRecord> {
    const { core } = drive.blobs!
    const stored = storedDriveOf(drive, await heldBlocks(storedState(core)))
    const signed = BlockSet.of([{ start: 0, end: core.length }])
    const pruned = (await this.stillPruned(stored)).within(signed)
    return this.with(pruned, { fork: core.fork, version: drive.version })
  }

  /** Whether the drive has gone back to before the last prune, as a restored backup has. */
  isAheadOf({ version, blobs }: Drive): boolean {
    const { runs } = this.fields
    const length = blobs?.core.length ?? Infinity
    return version < this.fields.version || runs.some(({ edges }) => edges.at(-1)! > length)
  }

  /** The record once `blocks` are all that is pruned. */
  with(blocks: BlockSet, now: Pick<Fields, 'fork' | 'version'>): PruneRecord {
    const runs = [
      ...this.fields.runs.map((run) => runOf(run.time, blocksOf(run).within(blocks))),
      runOf(new Date().toISOString(), blocks.without(this.blocks))
    ].filter(({ edges }) => edges.length > 0)
    return new PruneRecord({ ...this.fields, ...now, isUnfinished: true, runs })
  }

  finished(): PruneRecord {
    return new PruneRecord({ ...this.fields, isUnfinished: false })
  }

  write(folder: string): Promise<void> {
    return writeChecked(join(folder, PRUNE_RECORD), this.fields)
  }
}

async function rangesIn(blob: BlobId | null | undefined, read: BlockOffer): Promise<BlockRange[]> {
  if (!blob || !isCount(blob.blockOffset) || !isCount(blob.blockLength)) return []
  const own = ownRange(blob)
  if (!blob.blockMap) return [own]
  const map = await Promise.all(indexesIn([own]).map(read))
  const mapped = map.includes(null) ? [] : decodeBlockMap(map)
  return [own, ...mapped.map(({ index }) => ({ start: index, end: index + 1 }))]
}
