// A Hyperbee batch stores its tree only as it is after the last write, so the versions before that
// cannot be checked out. Separate puts that share a batch must each leave a whole version.
import lazy from '../../util/lazy.cjs'
import type { EntryTree } from '../types.js'

const messages = lazy.beeMessages()

interface Reference {
  readonly seq: number
  readonly offset: number
}

/** Private to hyperbee. */
interface Batch {
  _append?: (root: unknown, seq: number, key: Buffer, value: Buffer | null) => void
  toBlocks?: () => Buffer[]
  readonly blocks?: Map<
    number,
    { pendingIndex: { value: { keys: Reference[]; children: Reference[] } }[] }
  >
}

/** Makes a batch append the very blocks that one put after another would. False if it cannot. */
export function keepEveryVersion(tree: EntryTree): boolean {
  const batch = tree as Batch
  const [append, pending] = [batch._append?.bind(batch), batch.blocks]
  if (!append || !batch.toBlocks || !(pending instanceof Map)) return false

  const blocks: Buffer[] = []
  batch._append = (root, seq, key, value) => {
    append(root, seq, key, value)
    // Encoded now, since the next write changes these nodes in place.
    const levels = pending.get(seq)!.pendingIndex.map(({ value: { keys, children } }) => ({
      keys: keys.map(({ seq }) => seq),
      children: children.flatMap(({ seq, offset }) => [seq, offset])
    }))
    blocks.push(messages.Node.encode({ key, value, index: messages.YoloIndex.encode({ levels }) }))
  }
  batch.toBlocks = () => blocks
  return true
}
