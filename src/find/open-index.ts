import type { Drive } from '../cores/drive.js'
import { readError } from '../cores/errors.js'
import { catchUp } from '../cores/peers/catch-up.js'
import { boundedWait } from '../cores/peers/waiting.js'
import type { Hyperbee, WaitOptions } from '../cores/types.js'
import { getOrCreate } from '../util/maps.js'
import type { TaskOptions } from '../util/progress.js'
import { HashIndex } from './hash-index.js'
import {
  canPublish,
  isIndexStored,
  privateCore,
  publishedCore,
  type IndexKind
} from './index-core.js'

/** Options of `findByHash`. */
export interface FindOptions extends WaitOptions, Pick<TaskOptions, 'onActivity'> {
  /** Throw the index away and make it again from the drive. */
  readonly rebuild?: boolean
  /** Told when the lookup is slow for want of an index. */
  readonly onNote?: (note: string) => void
  /** Stops the search, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal
}

export async function openIndex(drive: Drive, kind: IndexKind): Promise<HashIndex> {
  async function open(): Promise<Hyperbee> {
    const { default: Bee } = await import('hyperbee')
    const core = kind === 'published' ? await publishedCore(drive) : privateCore(drive)
    // The extension makes peers send blocks ahead of need, which a sparse lookup does not want.
    const bee = new Bee(core, { extension: false })
    await bee.ready()
    return bee
  }
  const bee = await getOrCreate(drive.indexes, kind, open).catch((error: unknown) => {
    throw readError(error, undefined, 'the index')
  })
  return new HashIndex(bee)
}

/** The index that this process keeps, brought up to date. Null where it cannot keep one. */
export async function ownIndex(drive: Drive, options: FindOptions): Promise<HashIndex | null> {
  await drive.ready()
  const { core, isBatch, corestore } = drive
  if (core.snapshotted || isBatch || corestore.readOnly || core.contiguousLength < core.length)
    return null
  if (core.length === 0 && !core.writable) return null
  const index = await openIndex(drive, core.writable && canPublish(core) ? 'published' : 'private')
  await index.update(drive, options)
  return index
}

/** The newest index that a read-only store has, however far behind the drive it is. */
export async function storedIndex(drive: Drive): Promise<HashIndex | null> {
  if (!drive.corestore.readOnly || drive.core.snapshotted) return null
  let best: { index: HashIndex; version: number } | undefined
  for (const kind of ['published', 'private'] as const) {
    const index = (await isIndexStored(drive, kind)) ? await openIndex(drive, kind) : null
    const version = await index?.versionFor(drive, { wait: false }).catch(() => null)
    if (index && version && version > (best?.version ?? 0)) best = { index, version }
  }
  return best?.index ?? null
}

/** The writer's index of a drive that we do not write, with the length that peers know of. */
export async function writersIndex(drive: Drive, options: FindOptions): Promise<HashIndex | null> {
  const { core, corestore } = drive
  if (core.writable || core.snapshotted || corestore.readOnly || !canPublish(core)) return null
  const index = await openIndex(drive, 'published')
  const { wait, timeout } = boundedWait(drive, options)
  if (wait) await catchUp(index.core, { timeout, signal: options.signal })
  return index.core.length > 0 ? index : null
}
