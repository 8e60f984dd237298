// Hyperbee's own iterator waits for one block at a time. This walks the same B-tree, whose format
// is a part of Hyperbee's protocol, and asks for a few hundred at once.
import messages from 'hyperbee/lib/messages.js'
import { later } from '../util/async.js'
import { notStoredError } from './errors.js'
import { getBlock } from './get-block.js'
import type { Entry, EntryValue, Hypercore, Hyperdrive, WaitOptions } from './types.js'

/** Hyperdrive keeps its entries under this prefix. */
const FILES = 'files\0'
const LEVELS_AHEAD = 2
/** Far more than any tree that Hyperbee builds. A peer could send one that loops. */
const DEEPEST = 64

interface Block {
  readonly seq: number
  readonly key: Buffer
  readonly value: Buffer | null
  readonly index: Buffer
}

/** A node's entries and subtrees that lie in the range, in order. */
type Part = Block | Subtree

interface Subtree {
  readonly load: () => Promise<Part[]>
}

/** The entries with keys from `gte` up to but without `lt`, in order, as of now. */
export async function* scan(
  drive: Hyperdrive,
  range: { readonly gte?: string; readonly lt?: string },
  options: WaitOptions
): AsyncGenerator<Entry> {
  // A batch's entries are not in the core yet, and a remote drive's length may not be known yet.
  if (drive.db.tree || drive.version > drive.core.length || drive.version < 2) {
    return void (yield* drive.entries(range, options))
  }
  const core = drive.core.snapshot()
  try {
    const root = drive.version - 1
    await core.ready()
    const bounds = [
      FILES + (range.gte ?? ''),
      range.lt === undefined ? 'files\x01' : FILES + range.lt
    ]
    const tree = new Tree(core, Buffer.from(bounds[0]!), Buffer.from(bounds[1]!), options)
    const stack: Part[] = [tree.subtree(root, 0, 0)]
    for (let part = stack.pop(); part; part = stack.pop()) {
      if ('load' in part) stack.push(...(await loadAhead(part, LEVELS_AHEAD)).toReversed())
      else yield toEntry(part)
    }
  } finally {
    await core.close()
  }
}

async function loadAhead(subtree: Subtree, levels: number): Promise<Part[]> {
  const parts = await subtree.load()
  if (levels > 0)
    for (const part of parts) if ('load' in part) void later(loadAhead(part, levels - 1))
  return parts
}

class Tree {
  constructor(
    private readonly core: Hypercore,
    private readonly gte: Buffer,
    private readonly lt: Buffer,
    private readonly options: WaitOptions
  ) {}

  subtree(seq: number, offset: number, depth: number): Subtree {
    let parts: Promise<Part[]> | undefined
    return { load: () => (parts ??= this.#load(seq, offset, depth)) }
  }

  async #load(seq: number, offset: number, depth: number): Promise<Part[]> {
    const own = await this.#block(seq)
    const node = messages.YoloIndex.decode(own.index).levels[offset]
    if (!node || depth > DEEPEST) throw new Error(`block ${seq} is not a part of a tree`)
    const blocks = await Promise.all(
      node.keys.map(async (key) => (key === seq ? own : this.#block(key)))
    )

    const parts: Part[] = []
    for (let at = 0; at <= blocks.length; at++) {
      const block = blocks[at]
      if (block && block.key.compare(this.gte) < 0) continue
      const [childSeq, childOffset] = [node.children[2 * at], node.children[2 * at + 1]]
      if (childSeq !== undefined) parts.push(this.subtree(childSeq, childOffset!, depth + 1))
      if (!block || block.key.compare(this.lt) >= 0) break
      parts.push(block)
    }
    return parts
  }

  async #block(seq: number): Promise<Block> {
    const bytes = await getBlock(this.core, seq, this.options)
    if (!bytes) throw notStoredError(undefined, "the drive's list of files")
    const { key, value, index } = messages.Node.decode(bytes)
    return { seq, key, value, index }
  }
}

function toEntry({ seq, key, value }: Block): Entry {
  return {
    seq,
    key: key.toString('utf8', FILES.length),
    value: JSON.parse(value?.toString() ?? 'null') as EntryValue
  }
}
