// Finds out what a store needs: nothing, some content blocks, or a new database.
import type { BlockSet } from '../cores/blocks/block-set.js'
import { describeCause, isRot } from '../cores/damage.js'
import { audit } from '../cores/proof/audit.js'
import { Prover } from '../cores/proof/prover.js'
import type { Hyperdrive } from '../cores/types.js'
import { openDrive } from '../store/open-drive.js'
import { openDatabase, type StoredCore } from '../store/rocksdb/database.js'
import { isInTable, tableRot } from '../store/rocksdb/raw-cores.js'
import { Meter, type TaskOptions } from '../util/progress.js'

export type Need =
  | { readonly kind: 'nothing' }
  | { readonly kind: 'blocks'; readonly blocks: BlockSet; readonly contentKey: Buffer }
  | { readonly kind: 'rebuild'; readonly why: string }

/** Reads every block of a store whose database opens. It changes nothing. */
export async function assess(
  folder: string,
  key: Buffer,
  cores: readonly StoredCore[],
  options: TaskOptions
): Promise<Need> {
  const database = await openDatabase(folder, { readOnly: true })
  try {
    const rot = await tableRot(database, cores)
    if (rot) return { kind: 'rebuild', why: describeCause(rot) }
    const drive = await openDrive(database, key, { readOnly: true })
    return await assessDrive(drive, cores, options).finally(() => drive.close())
  } catch (error) {
    if (!isRot(error)) throw error
    return { kind: 'rebuild', why: describeCause((error as Error).cause ?? error) }
  } finally {
    await database.close()
  }
}

async function assessDrive(
  drive: Hyperdrive,
  cores: readonly StoredCore[],
  options: TaskOptions
): Promise<Need> {
  const { signal } = options
  const content = drive.blobs?.core
  for (const { key } of cores.filter(({ key }) => !content?.key.equals(key))) {
    const core = drive.corestore.get({ key })
    await core.ready()
    const { cause } = await audit(core, { signal })
    if (cause) return { kind: 'rebuild', why: describeCause(cause) }
  }
  if (!content) return { kind: 'nothing' }

  const { onBytes, done } = Meter.single(options, drive.corestore.storage.path, content.byteLength)
  const { damaged } = await audit(content, { signal, onBytes }).finally(done)
  const prover = new Prover(content)
  for (const index of damaged) {
    await prover.proveLeaf(index)
    // Small blocks lie in the tables, where rot stops compaction even once a good copy is written.
    const error = await prover.prove(index).catch((error: unknown) => error)
    if (isInTable(error)) throw error
  }
  return damaged.size > 0
    ? { kind: 'blocks', blocks: damaged, contentKey: content.key }
    : { kind: 'nothing' }
}
