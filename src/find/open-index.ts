import { catchUp } from '../cores/peers/catch-up.js'
import { boundedWait } from '../cores/peers/waiting.js'
import type { Hyperdrive, WaitOptions } from '../cores/types.js'
import { HashIndex } from './hash-index.js'
import {
  canPublish,
  isIndexStored,
  privateCore,
  publishedCore,
  type IndexKind
} from './index-core.js'

export interface FindOptions extends WaitOptions {
  /** Throw the index away and make it again from the drive. */
  readonly rebuild?: boolean
  /** Told when the lookup is slow for want of an index. */
  readonly onNote?: (note: string) => void
  readonly signal?: AbortSignal
}

/** An index stays open until its corestore closes. */
const indexes = new WeakMap<Hyperdrive, Map<string, Promise<HashIndex>>>()

async function openIndex(drive: Hyperdrive, kind: IndexKind): Promise<HashIndex> {
  const open = indexes.get(drive) ?? new Map<string, Promise<HashIndex>>()
  indexes.set(drive, open)
  if (!open.has(kind)) {
    const core = kind === 'published' ? publishedCore(drive) : Promise.resolve(privateCore(drive))
    open.set(
      kind,
      core.then((opened) => HashIndex.open(opened))
    )
  }
  return open.get(kind)!
}

/** The index that this process keeps, brought up to date. Null where it cannot keep one. */
export async function ownIndex(drive: Hyperdrive, options: FindOptions): Promise<HashIndex | null> {
  await drive.ready()
  const { core, db, corestore } = drive
  if (core.snapshotted || db.tree || corestore.readOnly || core.contiguousLength < core.length)
    return null
  if (core.length === 0 && !core.writable) return null
  const index = await openIndex(drive, core.writable && canPublish(core) ? 'published' : 'private')
  await index.update(drive, options)
  return index
}

/** The newest index that a read-only store has, however far behind the drive it is. */
export async function storedIndex(drive: Hyperdrive): Promise<HashIndex | null> {
  if (!drive.corestore.readOnly || drive.core.snapshotted) return null
  let [best, bestVersion]: [HashIndex | null, number] = [null, 0]
  for (const kind of ['published', 'private'] as const) {
    const index = (await isIndexStored(drive, kind)) ? await openIndex(drive, kind) : null
    const version = await index?.versionFor(drive, { wait: false }).catch(() => null)
    if (version && version > bestVersion) [best, bestVersion] = [index, version]
  }
  return best
}

/** The writer's index of a drive that we do not write, with the length that peers know of. */
export async function writersIndex(
  drive: Hyperdrive,
  options: FindOptions
): Promise<HashIndex | null> {
  const { core, corestore } = drive
  if (core.writable || core.snapshotted || corestore.readOnly || !canPublish(core)) return null
  const index = await openIndex(drive, 'published')
  const { wait, timeout } = boundedWait(drive, options)
  if (wait) await catchUp(index.core, { timeout, signal: options.signal })
  return index.core.length > 0 ? index : null
}
