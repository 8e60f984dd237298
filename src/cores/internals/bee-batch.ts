import { withLock } from '../../util/async.js'
import { missingInternalError } from '../errors.js'
import type { EntryTree } from '../types.js'
import { encodeBeeBlock } from './encodings.js'

interface Reference {
  readonly seq: number
  readonly offset: number
}

interface Batch {
  lock?: () => Promise<unknown>
  readonly locked?: unknown
  close?: () => Promise<void>
  readonly batchLock?: () => Promise<() => void>
  _append?: (root: unknown, seq: number, key: Buffer, value: Buffer | null) => void
  toBlocks?: () => Buffer[]
  readonly blocks?: Map<
    number,
    { pendingIndex: { value: { keys: Reference[]; children: Reference[] } }[] }
  >
}

/** Keeps other writes out until the batch is flushed or closed. */
export async function lockBatch(tree: EntryTree): Promise<void> {
  const batch = tree as Batch
  if (!batch.lock) throw missingInternalError('Hyperbee', "a batch's lock")
  await batch.lock()
}

/** Drops a batch's writes, and lets other writes in. */
export async function discardBatch(tree: EntryTree): Promise<void> {
  await (tree as Batch).close?.()
}

/** Whether this is a batch that has yet to get its lock, and so has no writes of its own. */
export function isUnlockedBatch(tree: EntryTree): boolean {
  return (tree as Batch).locked === null
}

/** Runs a read. In a batch, reads and writes change the same nodes in place, so they take turns. */
export function betweenWrites<T>(tree: EntryTree, read: () => Promise<T>): Promise<T> {
  const ticket = (tree as Batch).batchLock?.()
  return ticket ? withLock(ticket, read) : read()
}

/**
 * A batch stores its tree only as it is after the last write, so the versions before that cannot be
 * checked out. This makes it append the very blocks that one put after another would. False if it cannot.
 */
export function keepEveryVersion(tree: EntryTree): boolean {
  const batch = tree as Batch
  const append = batch._append?.bind(batch)
  const pending = batch.blocks
  if (!append || !batch.toBlocks || !(pending instanceof Map)) return false

  const blocks: Buffer[] = []
  batch._append = (root, seq, key, value) => {
    append(root, seq, key, value)
    // Encoded now, since the next write changes these nodes in place.
    const levels = pending.get(seq)!.pendingIndex.map(({ value: { keys, children } }) => ({
      keys: keys.map(({ seq }) => seq),
      children: children.flatMap(({ seq, offset }) => [seq, offset])
    }))
    blocks.push(encodeBeeBlock(key, value, levels))
  }
  batch.toBlocks = () => blocks
  return true
}
