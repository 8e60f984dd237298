import { noop } from '../../util/async.js'
import { mapAll } from '../../util/batches.js'
import { getOrCreate } from '../../util/maps.js'
import { getBlock } from '../blocks/get-block.js'
import { Drive } from '../drive.js'
import type { DriveFile } from '../entries/file.js'
import { readError } from '../errors.js'
import type { Hypercore } from '../types.js'
import { Prover } from './prover.js'

// Proving single blocks for many short reads, which share what is proved of a drive's trees.

/** Null if it is not stored here. It fails with rot unless it is what was signed. */
export async function provedBlock(
  { provers }: Drive,
  core: Hypercore,
  index: number
): Promise<Buffer | null> {
  const prover = getOrCreate(provers, core, () => new Prover(core))
  try {
    // The way to its leaf is read on the same trip to the database.
    const [block] = await Promise.all([
      getBlock(core, index, { wait: false }),
      prover.proveLeaf(index).catch(noop)
    ])
    if (block) await prover.prove(index, block)
    // It would remember the lack of nodes that a peer may yet send.
    else provers.delete(core)
    return block
  } catch (error) {
    // It would remember a read that failed only for a moment.
    provers.delete(core)
    throw error
  }
}

/** Whether these bytes are the blocks of a drive's content from `first` on. */
export async function areSigned(
  { provers, blobs }: Drive,
  first: number,
  blocks: readonly Buffer[]
): Promise<boolean> {
  const { core } = blobs!
  const prover = getOrCreate(provers, core, () => new Prover(core))
  try {
    return (await mapAll(blocks, (block, at) => prover.isSigned(first + at, block))).every(Boolean)
  } catch (error) {
    provers.delete(core)
    throw error
  }
}

/** An entry that has rotted may point at another file's blocks, which would be proved as well. */
export async function proveEntry(drive: Drive, { path, entry }: DriveFile): Promise<void> {
  await provedBlock(drive, drive.core, entry!.seq).catch((error: unknown) => {
    throw readError(error, path, 'its entry')
  })
}
