// Hyperbee's own iterator waits for one block at a time and stops at a damaged one. This walks the
// same B-tree, whose format is a part of Hyperbee's protocol, and asks for a few hundred at once.
import QuickLRU from 'quick-lru'
import { concurrently, noop } from '../../util/async.js'
import { batches, mapAll } from '../../util/batches.js'
import { codeOf } from '../../util/errors.js'
import { getOrCreate } from '../../util/maps.js'
import { isRot } from '../damage.js'
import { decodeBeeBlock, nodesIn, type BeeNode } from '../internals/encodings.js'
import type { FetchOptions } from '../peers/silence.js'
import type { Entry, Hypercore } from '../types.js'
import { lastPuts, putsBetween, type LastPuts, type Replay } from './last-puts.js'
import { ListReader } from './list-reader.js'
import { toWrite } from './writes.js'

const LEVELS_AHEAD = 2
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

/** A block with its nodes decoded. */
interface Indexed {
  readonly own: Block
  readonly nodes: readonly BeeNode[]
}

interface Subtree {
  /** It makes no promise if all that it needs is at hand. */
  readonly load: () => Part[] | Promise<Part[]>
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

function isSubtree(part: Part): part is Subtree {
  return 'load' in part
}

function loadAhead(parts: readonly Part[], levels: number): void {
  if (levels === 0) return
  for (const { load } of parts.filter(isSubtree))
    Promise.resolve(load()).then((below) => loadAhead(below, levels - 1), noop)
}

/** The entries of one version, with keys from `gte` up to but without `lt`. */
export class Tree {
  readonly #reader: ListReader
  /** The last block of a commit has all the nodes that it changed, which can be hundreds. */
  readonly #indexes = new QuickLRU<number, Indexed | Promise<Indexed | Lost | null>>({
    maxSize: 64
  })
  #lastPuts: Promise<LastPuts> | undefined

  constructor(
    core: Hypercore,
    private readonly version: number,
    private readonly gte: Buffer,
    private readonly lt: Buffer,
    private readonly options: ScanOptions
  ) {
    this.#reader = new ListReader(core, options.prove ?? false)
  }

  /** Batches grow from one entry up to `most`, since many callers want only the first few. */
  async *walk(most: number): AsyncGenerator<(Entry | Gap)[], void> {
    const { gte, lt } = this
    const { levelsAhead = LEVELS_AHEAD } = this.options
    const stack: Part[] = [this.#subtree(this.version - 1, 0, 0)]
    const found: Entry[] = []
    let previous: Block | undefined
    let lost: Lost[] = []
    for (let part = stack.pop(), size = 1; part; part = stack.pop()) {
      if ('load' in part) {
        try {
          const loading = part.load()
          const parts = Array.isArray(loading) ? loading : await loading
          // Where entries come from runs, those are read ahead already.
          if (!this.#reader.hasRunOf(previous?.entry?.seq)) loadAhead(parts, levelsAhead)
          stack.push(...parts.toReversed())
        } catch (error) {
          if (found.length > 0) yield found
          throw error
        }
      } else if ('cause' in part) lost.push(part)
      else {
        if (lost.length > 0) {
          if (found.length > 0) yield found.splice(0)
          if (part.key.compare(gte) > 0) yield* batches(this.#acrossGap(lost, previous, part), most)
          lost = []
        }
        if (part.key.compare(lt) >= 0) break
        previous = part
        if (part.key.compare(gte) < 0 || found.push(part.entry!) < size) continue
        yield found.splice(0)
        size = Math.min(2 * size, most)
      }
    }
    if (found.length > 0) yield found
    if (lost.length > 0) yield* batches(this.#acrossGap(lost, previous, undefined), most)
  }

  #subtree(seq: number, offset: number, depth: number, bounds: Bounds = []): Subtree {
    let parts: Part[] | Promise<Part[]> | undefined
    return { load: () => (parts ??= this.#load(seq, offset, depth, bounds)) }
  }

  /** The gap between two blocks, and what the log still tells of the subtrees that were in it. */
  async *#acrossGap(
    lost: readonly Lost[],
    left?: Block,
    right?: Block
  ): AsyncGenerator<Entry | Gap> {
    yield { after: left?.entry?.key, before: right?.entry?.key, cause: lost[0]!.cause }
    if (!lost.some(({ subtree }) => subtree)) return
    const readable = (seq: number): Promise<Buffer | null> =>
      this.#reader.readAlone(seq, { wait: false }, true).catch(() => null)
    const puts = await (this.#lastPuts ??= lastPuts(this.version, readable))
    const after = left && Buffer.concat([left.key, Buffer.of(0)])
    const gte = after && after.compare(this.gte) > 0 ? after : this.gte
    const lt = right && right.key.compare(this.lt) < 0 ? right.key : this.lt
    yield* this.#entriesOf(puts, gte, lt)
  }

  /** The range as the log gives it. What is read is kept in `known`, for the next scan. */
  async *replay(known: Replay): AsyncGenerator<Entry | Gap, void> {
    const readable = (seq: number): Promise<Buffer | null> =>
      this.#reader.readAlone(seq, this.options, true).catch((error: unknown) => {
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

  #load(seq: number, offset: number, depth: number, bounds: Bounds): Part[] | Promise<Part[]> {
    return andThen(
      getOrCreate(this.#indexes, seq, () => this.#indexed(seq)),
      (indexed) => {
        if (!indexed) return []
        if ('cause' in indexed) return [{ ...indexed, subtree: true }]
        const node = indexed.nodes[offset]
        if (!node || depth > DEEPEST) {
          const error = new Error(`block ${seq} is not a part of a tree`)
          return this.#asLostIfRotten(seq, error).then((lost) => [{ ...lost, subtree: true }])
        }
        const reads = node.keys.map((key) => (key === seq ? indexed.own : this.#block(key)))
        const blocks = reads.some((read) => read instanceof Promise)
          ? mapAll(reads, (read) => read)
          : (reads as Block[])
        return andThen(blocks, (blocks) => this.#partsOf(node, blocks, depth, bounds))
      }
    )
  }

  #partsOf(
    node: BeeNode,
    blocks: readonly (Block | Lost | null)[],
    depth: number,
    bounds: Bounds
  ): Part[] {
    // The nearest key on either side of the range is kept, to bound a gap.
    const first = blocks.findLastIndex(
      (block) => block && 'key' in block && block.key.compare(this.gte) < 0
    )
    const parts: Part[] = first < 0 ? [] : [blocks[first]!]
    for (let at = first + 1; at <= blocks.length; at++) {
      const block = blocks[at]
      const childSeq = node.children[2 * at]
      if (childSeq !== undefined) {
        const after = at === 0 ? bounds[0] : pathIn(blocks[at - 1])
        const before = at === blocks.length ? bounds[1] : pathIn(block)
        if (!(after && before && this.options.skips?.(after, before)))
          parts.push(
            this.#subtree(childSeq, node.children[2 * at + 1]!, depth + 1, [after, before])
          )
      }
      if (block) parts.push(block)
      if (block && 'key' in block && block.key.compare(this.lt) >= 0) break
    }
    return parts
  }

  async #indexed(seq: number): Promise<Indexed | Lost | null> {
    const own = await this.#block(seq)
    if (!own || 'cause' in own) return own
    try {
      const indexed = { own, nodes: nodesIn(own) }
      this.#indexes.set(seq, indexed)
      return indexed
    } catch (error) {
      return this.#asLostIfRotten(seq, error)
    }
  }

  #block(seq: number): Block | Promise<Block | Lost | null> {
    const bytes = this.#reader.read(seq, this.options)
    return bytes instanceof Promise ? this.#awaited(seq, bytes) : this.#decoded(seq, bytes)
  }

  async #awaited(seq: number, reading: Promise<Buffer>): Promise<Block | Lost | null> {
    let bytes: Buffer
    try {
      bytes = await reading
    } catch (error) {
      const isAbsent = codeOf(error) === 'BLOCK_NOT_AVAILABLE'
      return isAbsent && this.options.storedOnly ? null : asLost(error)
    }
    return this.#decoded(seq, bytes)
  }

  #decoded(seq: number, bytes: Buffer): Block | Promise<Lost> {
    try {
      const node = decodeBeeBlock(bytes)
      return { key: node.key, index: node.index, entry: toWrite(seq, node) as Entry | null }
    } catch (error) {
      return this.#asLostIfRotten(seq, error)
    }
  }

  /** A block that makes no sense has rotted, unless that is what its writer signed. */
  #asLostIfRotten(seq: number, error: unknown): Promise<Lost> {
    return this.#reader.prover.prove(seq).then(() => asLost(error), asLost)
  }
}

/** `then`, without the cost of a promise for a value that is at hand. */
function andThen<T, R>(value: T | Promise<T>, next: (value: T) => R | Promise<R>): R | Promise<R> {
  return value instanceof Promise ? value.then(next) : next(value)
}

function pathIn(block: Block | Lost | null | undefined): string | undefined {
  return block && 'entry' in block ? block.entry?.key : undefined
}

function asLost(cause: unknown): Lost {
  if (isRot(cause)) return { cause, subtree: false }
  throw cause
}
