// Hyperbee opens a session for each lookup, which costs more than reading a small file. This searches
// the same B-tree among the blocks that are stored here, and remembers those on its way.
import { getBlock } from '../blocks/get-block.js'
import type { Drive } from '../drive.js'
import { decodeBeeBlock, FILES, nodesIn, type BeeBlock } from '../internals/encodings.js'
import type { Entry } from '../types.js'
import { DEEPEST } from './tree.js'
import { toWrite } from './writes.js'

/** Metadata can be of any size, and the cache must not be. */
const LARGEST_KEPT = 4096

/** The newest entry at `path`. It fails if a block is absent or damaged, or the drive is truncated. */
export async function searchStored(drive: Drive, path: string): Promise<Entry | null> {
  const key = Buffer.from(FILES + path)
  const { core, treeBlocks, truncations } = drive
  const cached = (seq: number): BeeBlock | undefined => treeBlocks.get(`${truncations} ${seq}`)

  async function load(seq: number): Promise<BeeBlock> {
    const bytes = await getBlock(core, seq, { wait: false })
    if (!bytes || drive.truncations !== truncations)
      throw new Error(`block ${seq} is absent, or was truncated`)
    const block = decodeBeeBlock(bytes)
    if (bytes.length <= LARGEST_KEPT) treeBlocks.set(`${truncations} ${seq}`, block)
    return block
  }

  let seq = core.length - 1
  let offset = 0
  for (let depth = 0; depth < DEEPEST; depth++) {
    const { keys, children } = nodesIn(cached(seq) ?? (await load(seq)))[offset]!
    let low = 0
    let high = keys.length
    while (low < high) {
      const middle = (low + high) >> 1
      const block = cached(keys[middle]!) ?? (await load(keys[middle]!))
      const order = key.compare(block.key)
      if (order === 0) return toWrite(keys[middle]!, block) as Entry
      if (order < 0) high = middle
      else low = middle + 1
    }
    if (children.length === 0) return null
    seq = children[2 * low]!
    offset = children[2 * low + 1]!
  }
  throw new Error('the tree loops')
}
