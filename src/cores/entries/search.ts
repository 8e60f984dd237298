// Hyperbee opens a session for each lookup, which costs more than reading a small file. This searches
// the same B-tree among the blocks that are stored here, and remembers those on its way.
import lazy from '../../util/lazy.cjs'
import { getBlock } from '../internals/get-block.js'
import type { Entry, Hypercore } from '../types.js'
import { DEEPEST } from './scan.js'
import { FILES, toWrite } from './writes.js'

const messages = lazy.beeMessages()

const BLOCKS_KEPT = 1024
/** Metadata can be of any size, and the cache must not be. */
const LARGEST_KEPT = 4096

type Node = ReturnType<typeof messages.Node.decode>

const caches = new WeakMap<Hypercore, { blocks: Map<number, Node> }>()

function cacheOf(core: Hypercore): { blocks: Map<number, Node> } {
  const known = caches.get(core)
  if (known) return known
  const cache = { blocks: new Map<number, Node>() }
  core.on('truncate', () => (cache.blocks = new Map()))
  caches.set(core, cache)
  return cache
}

/** The newest entry at `path`. It fails on anything unusual, which Hyperbee's search then explains. */
export async function searchStored(core: Hypercore, path: string): Promise<Entry | null> {
  const key = Buffer.from(FILES + path)
  const cache = cacheOf(core)
  const { blocks } = cache

  async function load(seq: number): Promise<Node> {
    const bytes = await getBlock(core, seq, { wait: false })
    if (!bytes || cache.blocks !== blocks)
      throw new Error(`block ${seq} is absent, or was truncated`)
    const node = messages.Node.decode(bytes)
    if (blocks.size === BLOCKS_KEPT) blocks.clear()
    if (bytes.length <= LARGEST_KEPT) blocks.set(seq, node)
    return node
  }

  let [seq, offset] = [core.length - 1, 0]
  for (let depth = 0; depth < DEEPEST; depth++) {
    const { index } = blocks.get(seq) ?? (await load(seq))
    const { keys, children } = messages.YoloIndex.decode(index).levels[offset]!
    let [low, high] = [0, keys.length]
    while (low < high) {
      const middle = (low + high) >> 1
      const node = blocks.get(keys[middle]!) ?? (await load(keys[middle]!))
      const order = key.compare(node.key)
      if (order === 0) return toWrite(keys[middle]!, node) as Entry
      if (order < 0) high = middle
      else low = middle + 1
    }
    if (children.length === 0) return null
    ;[seq, offset] = [children[2 * low]!, children[2 * low + 1]!]
  }
  throw new Error('the tree loops')
}
