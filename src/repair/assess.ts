// Finds out what a store needs: nothing, some content blocks, or a new database.
import type { BlockSet } from '../cores/blocks/block-set.js'
import { describeCause, isRot } from '../cores/damage.js'
import type { Drive } from '../cores/drive.js'
import { audit } from '../cores/proof/audit.js'
import { Prover } from '../cores/proof/prover.js'
import type { StoredCore } from '../store/rocksdb/database.js'
import { tableIn } from '../store/rocksdb/files.js'
import { tableRot } from '../store/rocksdb/raw-cores.js'
import type { Store } from '../store/store.js'
import { Meter, type TaskOptions } from '../util/progress.js'

export type RepairPlan =
  | { readonly kind: 'nothing' }
  | { readonly kind: 'blocks'; readonly blocks: BlockSet }
  | { readonly kind: 'rebuild'; readonly why: string }

/** Reads every block of a store whose database opens. It changes nothing. */
export async function assess(store: Store, key: Buffer, options: TaskOptions): Promise<RepairPlan> {
  const { cores } = store
  try {
    const rot = await tableRot(store.database!, cores)
    if (rot) return { kind: 'rebuild', why: describeCause(rot) }
    return await store.withDrive(key, { access: 'read' }, (drive) =>
      assessDrive(drive, cores, options)
    )
  } catch (error) {
    if (!isRot(error)) throw error
    return { kind: 'rebuild', why: describeCause((error as Error).cause ?? error) }
  }
}

async function assessDrive(
  drive: Drive,
  cores: readonly StoredCore[],
  options: TaskOptions
): Promise<RepairPlan> {
  const { signal } = options
  const content = drive.blobs?.core
  for (const { key } of cores.filter(({ key }) => !content?.key.equals(key))) {
    const core = drive.corestore.get({ key })
    await core.ready()
    const { cause } = await audit(core, { signal })
    if (cause) return { kind: 'rebuild', why: describeCause(cause) }
  }
  if (!content) return { kind: 'nothing' }

  const { onBytes, done } = Meter.single(options, drive.folder, content.byteLength)
  const { damaged } = await audit(content, { signal, onBytes }).finally(done)
  const prover = new Prover(content)
  for (const index of damaged) {
    await prover.proveLeaf(index)
    // Small blocks lie in the tables, where rot stops compaction even once a good copy is written.
    const error = await prover.prove(index).catch((error: unknown) => error)
    if (tableIn(error)) throw error
  }
  return damaged.size > 0 ? { kind: 'blocks', blocks: damaged } : { kind: 'nothing' }
}
