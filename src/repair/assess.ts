// Finds out what a store needs: nothing, some content blocks, or a new database.
import type { BlockSet } from '../cores/blocks/block-set.js'
import { describeCause, isRot } from '../cores/damage.js'
import type { Drive } from '../cores/drive.js'
import { audit } from '../cores/proof/audit.js'
import { Prover } from '../cores/proof/prover.js'
import { findRotBeside } from '../store/find-rot.js'
import type { Store } from '../store/store.js'
import { Meter, type TaskOptions } from '../util/progress.js'

export type RepairPlan =
  | { readonly kind: 'nothing' }
  | { readonly kind: 'blocks'; readonly blocks: BlockSet }
  | { readonly kind: 'rebuild'; readonly why: string }

/** Reads every block of a store whose database opens. It changes nothing. */
export async function assess(store: Store, key: Buffer, options: TaskOptions): Promise<RepairPlan> {
  try {
    return await store.withDrive(key, { access: 'read' }, (drive) =>
      assessDrive(drive, store, options)
    )
  } catch (error) {
    if (!isRot(error)) throw error
    return { kind: 'rebuild', why: describeCause((error as Error).cause ?? error) }
  }
}

async function assessDrive(drive: Drive, store: Store, options: TaskOptions): Promise<RepairPlan> {
  const { signal } = options
  const rot =
    (await findRotBeside(drive, store, signal)) ?? (await audit(drive.core, { signal })).cause
  if (rot) return { kind: 'rebuild', why: describeCause(rot) }
  const content = drive.blobs?.core
  if (!content) return { kind: 'nothing' }

  const { onBytes, done } = Meter.single(options, drive.folder, content.byteLength)
  const { damaged } = await audit(content, {
    inPlace: drive.owner?.inPlace,
    signal,
    onBytes
  }).finally(done)
  const prover = new Prover(content)
  for (const index of damaged) await prover.proveLeaf(index)
  return damaged.size > 0 ? { kind: 'blocks', blocks: damaged } : { kind: 'nothing' }
}
