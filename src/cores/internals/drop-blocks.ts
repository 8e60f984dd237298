// Hypercore's `clear` also deletes nodes of the signed tree, without which a peer that is behind cannot
// catch up. It makes a write for each range, too. This keeps the nodes, and writes a page of bits at a time.
import { BLOCKS_PER_PAGE, BlockSet } from '../blocks/block-set.js'
import { missingInternalError } from '../errors.js'
import type { Corestore, Hypercore } from '../types.js'
import { readBitfieldPage, type CoreStorage } from './storage.js'

interface Mutex {
  lock(): Promise<void>
  unlock(): void
}

interface Core {
  readonly state: {
    readonly mutex: Mutex
    readonly storage: CoreStorage & {
      write(): {
        deleteBlock(index: number): void
        putBitfieldPage(number: number, bits: Uint8Array): void
        setHints(hints: object): void
        flush(): Promise<unknown>
      }
    }
  }
  readonly header: { readonly hints: { readonly contiguousLength: number } }
  readonly replicator: { onhave(start: number, length: number, drop: boolean): void }
  updateContiguousLength(change: { start: number; length: number; drop: boolean }): void
  _setBitfieldRanges(start: number, end: number, value: boolean): void
}

/** Deletes blocks, and tells the peers. A block and its bit go in one write. */
export async function dropBlocks(session: Hypercore, blocks: BlockSet): Promise<void> {
  const { core } = session as unknown as { core: Core }
  if (!core?._setBitfieldRanges || !core.updateContiguousLength || !core.state?.mutex)
    throw missingInternalError('Hypercore', 'its bitfield')
  const { mutex, storage } = core.state

  for (const [number, page] of blocks.byPage()) {
    const ranges = [...page.ranges()]
    await holding([mutex], async () => {
      const held = new BlockSet()
      held.addPage(number, (await readBitfieldPage(storage, number)) ?? new Uint8Array())
      const left = held.without(page).pages.get(number) ?? new Uint8Array(BLOCKS_PER_PAGE / 8)
      const { hints } = core.header
      const write = storage.write()
      for (const index of page) write.deleteBlock(index)
      write.putBitfieldPage(number, left)
      write.setHints({
        ...hints,
        contiguousLength: Math.min(hints.contiguousLength, ranges[0]!.start)
      })
      await write.flush()
      for (const { start, end } of ranges) {
        core.updateContiguousLength({ start, length: end - start, drop: true })
        core._setBitfieldRanges(start, end, false)
        core.replicator.onhave(start, end - start, true)
      }
    })
  }
}

/** Runs `work` while no open core of a store writes, not even what its peers send. */
export function betweenCoreWrites<T>(corestore: Corestore, work: () => Promise<T>): Promise<T> {
  const { cores } = corestore as { cores?: Iterable<Partial<Core>> }
  if (!cores?.[Symbol.iterator]) throw missingInternalError('Corestore', 'its open cores')
  return holding(
    [...cores].flatMap(({ state }) => state?.mutex ?? []),
    work
  )
}

async function holding<T>(
  [mutex, ...others]: readonly Mutex[],
  work: () => Promise<T>
): Promise<T> {
  if (!mutex) return work()
  await mutex.lock()
  try {
    return await holding(others, work)
  } finally {
    mutex.unlock()
  }
}
