import { concurrently } from '../../util/async.js'
import type { FileTask } from '../../util/progress.js'
import { BlockSet } from '../blocks/block-set.js'
import { isRot } from '../damage.js'
import type { Hypercore } from '../types.js'
import { Prover } from './prover.js'

export interface Audit {
  readonly damaged: BlockSet
  /** The first failure, if there was one. */
  readonly cause: unknown
}

interface AuditOptions extends FileTask {
  /** Blocks whose bytes are known to be good. Only their place in the tree is proved. */
  readonly good?: BlockSet
  /** The same goes for blocks that are left in files, which are verified by their paths. */
  readonly inPlace?: BlockSet
  /** Keep to these blocks. */
  readonly among?: BlockSet
}

function* countTo(end: number): Generator<number> {
  for (let index = 0; index < end; index++) yield index
}

/** Proves every block that a core holds against its signed tree. */
export async function audit(core: Hypercore, options: AuditOptions = {}): Promise<Audit> {
  const { good, inPlace, among, signal, onBytes } = options
  const prover = new Prover(core)
  const damaged = new BlockSet()
  let cause: unknown

  async function* held(): AsyncGenerator<number> {
    const { length, contiguousLength } = core
    for (const index of among ?? countTo(length)) {
      if (index < contiguousLength || (await core.has(index))) yield index
    }
  }
  async function prove(index: number): Promise<number> {
    try {
      if (!good?.has(index) && !inPlace?.has(index)) return await prover.prove(index)
      await prover.proveLeaf(index)
    } catch (error) {
      if (!isRot(error)) throw error
      damaged.add(index)
      cause ??= error
    }
    return 0
  }
  for await (const size of concurrently(held(), prove, { signal })) onBytes?.(size)
  return { damaged, cause }
}
