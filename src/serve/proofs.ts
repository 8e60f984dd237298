// Proving what is served against the signed trees. The requests to one view share what is proved.
import type { Drive } from '../cores/drive.js'
import type { DriveFile } from '../cores/entries/entry.js'
import { readError } from '../cores/errors.js'
import { Prover } from '../cores/proof/prover.js'
import type { Hypercore } from '../cores/types.js'

const provers = new WeakMap<Hypercore, Prover>()

export async function prove(core: Hypercore, index: number, block?: Buffer): Promise<void> {
  if (!provers.has(core)) provers.set(core, new Prover(core))
  try {
    await provers.get(core)!.prove(index, block)
  } catch (error) {
    // It would remember a read that failed only for a moment.
    provers.delete(core)
    throw error
  }
}

/** An entry that has rotted may point at another file's blocks, which would be proved as well. */
export async function proveEntry(drive: Drive, { path, entry }: DriveFile): Promise<void> {
  await prove(drive.core, entry!.seq).catch((error: unknown) => {
    throw readError(error, path, 'its entry')
  })
}
