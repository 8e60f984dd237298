// Hyperbee's own iterator waits for one block at a time and stops at a damaged one. This walks the
// same B-tree, whose format is a part of Hyperbee's protocol, and asks for a few hundred at once.
import { collect, concurrently, noop } from '../../util/async.js'
import { codeOf } from '../../util/errors.js'
import { getBlock } from '../blocks/get-block.js'
import { isRot } from '../damage.js'
import type { Drive } from '../drive.js'
import { LISTING, notStoredError } from '../errors.js'
import { betweenWrites } from '../internals/bee-batch.js'
import { decodeBeeBlock, FILES, nodesIn, type BeeNode } from '../internals/encodings.js'
import { Interruptions } from '../peers/interruptions.js'
import type { FetchOptions } from '../peers/silence.js'
import { Prover } from '../proof/prover.js'
import type { Entry, Hypercore, WaitOptions } from '../types.js'
import { lastPuts, putsBetween, type LastPuts, type Replay } from './last-puts.js'
import { toWrite } from './writes.js'

const LEVELS_AHEAD = 2
const BATCH_PAGE = 64
/** Far more than any tree that Hyperbee builds. A peer could send one that loops. */
export const DEEPEST = 64

export interface ScanOptions extends FetchOptions {
  /** With `wait: false`, pass over the parts of the listing that are not stored here. */
  readonly storedOnly?: boolean
  /** Prove each block against the signed tree. */
  readonly prove?: boolean
  /** How many levels of the tree to read ahead. Fewer suit a scan that will stop soon. */
  readonly levelsAhead?: number
  /** Whether the entries between two keys are of no interest. Most of them are then never read. */
  readonly skips?: (after: string, before: string) => boolean
}

export interface KeyRange {
  readonly gte?: string
  readonly lt?: string
}

/** A stretch of the listing that is damaged, between two keys that are not. */
export interface Gap {
  readonly after: string | undefined
  readonly before: string | undefined
  readonly cause: unknown
}

interface Block {
  readonly key: Buffer
  readonly index: Buffer
  readonly entry: Entry | null
}

interface Subtree {
  readonly load: () => Promise<Part[]>
}

/** A block that has rotted. It held one entry, or a node with a whole subtree below it. */
interface Lost {
  readonly cause: unknown
  readonly subtree: boolean
}

/** The keys on either side of a subtree, where they are known. */
type Bounds = readonly [after?: string, before?: string]

/** A node's entries and subtrees, in order. */
type Part = Block | Subtree | Lost

/** The entries with keys from `gte` up to but without `lt`, in order. Except in a batch, as of now. */
export async function* scan(
  given: Drive,
  range: KeyRange,
  options: ScanOptions
): AsyncGenerator<Entry | Gap, void> {
  const drive = given.readFrom
  if (drive.isBatch) return yield* scanBatch(drive, range, options)
  // A remote drive's length may not be known yet.
  if (drive.version > drive.core.length || drive.version < 2) {
    yield* drive.hyperdrive.entries(range, { wait: options.wait, timeout: options.timeout })
    return
  }
  const core = drive.core.snapshot()
  // Closing a session ends what it waits for, and nothing else would close this one.
  const stopListening = Interruptions.of(drive.core).onClose(() => void core.close().catch(noop))
  try {
    const { version } = drive
    await core.ready()
    const gte = Buffer.from(FILES + (range.gte ?? ''))
    const lt = Buffer.from(range.lt === undefined ? 'files\x01' : FILES + range.lt)
    const tree = new Tree(core, version, gte, lt, options)
    if (drive.replay) return yield* tree.replay(drive.replay)

    const { levelsAhead = LEVELS_AHEAD } = options
    const stack: Part[] = [tree.subtree(version - 1, 0, 0)]
    let previous: Block | undefined
    let lost: Lost[] = []
    for (let part = stack.pop(); part; part = stack.pop()) {
      if ('load' in part) stack.push(...(await loadAhead(part, levelsAhead)).toReversed())
      else if ('cause' in part) lost.push(part)
      else {
        if (lost.length > 0) {
          if (part.key.compare(gte) > 0) yield* tree.acrossGap(lost, previous, part)
          lost = []
        }
        if (part.key.compare(lt) >= 0) return
        if (part.key.compare(gte) >= 0) yield part.entry!
        previous = part
      }
    }
    if (lost.length > 0) yield* tree.acrossGap(lost, previous, undefined)
  } finally {
    stopListening()
    await core.close()
  }
}

/** A batch's entries are not in the core yet, and its tree changes in place, so each page starts anew. */
async function* scanBatch(
  { hyperdrive }: Drive,
  { gte, lt }: KeyRange,
  { wait, timeout }: WaitOptions
): AsyncGenerator<Entry, void> {
  for (let from = gte; ;) {
    const page = await betweenWrites(hyperdrive.db, () =>
      collect(hyperdrive.entries({ gte: from, lt }, { wait, timeout, limit: BATCH_PAGE }))
    )
    yield* page
    if (page.length < BATCH_PAGE) return
    from = `${page.at(-1)!.key}\0`
  }
}

async function loadAhead(subtree: Subtree, levels: number): Promise<Part[]> {
  const parts = await subtree.load()
  if (levels > 0)
    for (const part of parts) if ('load' in part) loadAhead(part, levels - 1).catch(noop)
  return parts
}

class Tree {
  readonly #prover: Prover
  #lastPuts: Promise<LastPuts> | undefined

  constructor(
    private readonly core: Hypercore,
    private readonly version: number,
    private readonly gte: Buffer,
    private readonly lt: Buffer,
    private readonly options: ScanOptions
  ) {
    this.#prover = new Prover(core)
  }

  subtree(seq: number, offset: number, depth: number, bounds: Bounds = []): Subtree {
    let parts: Promise<Part[]> | undefined
    return { load: () => (parts ??= this.#load(seq, offset, depth, bounds)) }
  }

  /** The gap between two blocks, and what the log still tells of the subtrees that were in it. */
  async *acrossGap(
    lost: readonly Lost[],
    left?: Block,
    right?: Block
  ): AsyncGenerator<Entry | Gap> {
    yield { after: left?.entry?.key, before: right?.entry?.key, cause: lost[0]!.cause }
    if (!lost.some(({ subtree }) => subtree)) return
    const readable = (seq: number): Promise<Buffer | null> =>
      this.#bytes(seq, true, { wait: false }).catch(() => null)
    const puts = await (this.#lastPuts ??= lastPuts(this.version, readable))
    const after = left && Buffer.concat([left.key, Buffer.of(0)])
    const gte = after && after.compare(this.gte) > 0 ? after : this.gte
    const lt = right && right.key.compare(this.lt) < 0 ? right.key : this.lt
    yield* this.#entriesOf(puts, gte, lt)
  }

  /** The range as the log gives it. What is read is kept in `known`, for the next scan. */
  async *replay(known: Replay): AsyncGenerator<Entry | Gap, void> {
    const readable = (seq: number): Promise<Buffer | null> =>
      this.#bytes(seq, true, this.options).catch((error: unknown) => {
        known.rot ??= asLost(error).cause
        return null
      })
    known.puts ??= await lastPuts(this.version, readable)
    if (known.rot) yield { after: undefined, before: undefined, cause: known.rot }
    yield* this.#entriesOf(known.puts, this.gte, this.lt)
  }

  async *#entriesOf(puts: LastPuts, gte: Buffer, lt: Buffer): AsyncGenerator<Entry> {
    for await (const block of concurrently(putsBetween(puts, gte, lt), ([, seq]) =>
      this.#block(seq)
    )) {
      if (block && 'cause' in block) throw block.cause
      if (block) yield block.entry!
    }
  }

  async #load(seq: number, offset: number, depth: number, bounds: Bounds): Promise<Part[]> {
    const own = await this.#block(seq)
    if (!own) return []
    if ('cause' in own) return [{ ...own, subtree: true }]
    let node: BeeNode | undefined
    try {
      node = nodesIn(own)[offset]
      if (!node || depth > DEEPEST) throw new Error(`block ${seq} is not a part of a tree`)
    } catch (error) {
      return [{ ...(await this.#asLostIfRotten(seq, error)), subtree: true }]
    }
    const blocks = await Promise.all(
      node.keys.map(async (key) => (key === seq ? own : this.#block(key)))
    )

    // The nearest key on either side of the range is kept, to bound a gap.
    const first = blocks.findLastIndex(
      (block) => block && 'key' in block && block.key.compare(this.gte) < 0
    )
    const parts: Part[] = first < 0 ? [] : [blocks[first]!]
    for (let at = first + 1; at <= blocks.length; at++) {
      const block = blocks[at]
      const [childSeq, childOffset] = node.children.slice(2 * at, 2 * at + 2)
      if (childSeq !== undefined) {
        const after = at === 0 ? bounds[0] : pathIn(blocks[at - 1])
        const before = at === blocks.length ? bounds[1] : pathIn(block)
        if (!(after && before && this.options.skips?.(after, before)))
          parts.push(this.subtree(childSeq, childOffset!, depth + 1, [after, before]))
      }
      if (block) parts.push(block)
      if (block && 'key' in block && block.key.compare(this.lt) >= 0) break
    }
    return parts
  }

  async #block(seq: number): Promise<Block | Lost | null> {
    let bytes: Buffer
    try {
      bytes = await this.#bytes(seq, this.options.prove, this.options)
    } catch (error) {
      const absent = codeOf(error) === 'BLOCK_NOT_AVAILABLE'
      return absent && this.options.storedOnly ? null : asLost(error)
    }
    try {
      const node = decodeBeeBlock(bytes)
      return { key: node.key, index: node.index, entry: toWrite(seq, node) as Entry | null }
    } catch (error) {
      return this.#asLostIfRotten(seq, error)
    }
  }

  async #bytes(seq: number, prove: boolean | undefined, waiting: WaitOptions): Promise<Buffer> {
    const bytes = await getBlock(this.core, seq, waiting)
    if (!bytes) throw notStoredError(undefined, LISTING)
    if (prove) await this.#prover.prove(seq, bytes)
    return bytes
  }

  /** A block that makes no sense has rotted, unless that is what its writer signed. */
  #asLostIfRotten(seq: number, error: unknown): Promise<Lost> {
    return this.#prover.prove(seq).then(() => asLost(error), asLost)
  }
}

function pathIn(block: Block | Lost | null | undefined): string | undefined {
  return block && 'entry' in block ? block.entry?.key : undefined
}

function asLost(cause: unknown): Lost {
  if (isRot(cause)) return { cause, subtree: false }
  throw cause
}
