import { runsOf } from '../cores/blob-reader.js'
import type { Run } from '../cores/block-set.js'
import { entryAt, inspect } from '../cores/entries.js'
import { filesUnder } from '../cores/listing.js'
import type { Hyperdrive } from '../cores/types.js'

const overlap = (a: Run, b: Run): boolean => a.start < b.end && b.start < a.end

/** Hyperdrive's `clear`, except that blocks which another entry points at are kept. */
export async function clearUnshared(
  drive: Hyperdrive,
  path: string,
  options?: { diff?: boolean }
): Promise<{ blocks: number } | null> {
  const nothing = options?.diff ? { blocks: 0 } : null
  const entry = await entryAt(drive, path, { wait: false }).catch(() => null)
  const file = entry && inspect(entry)
  if (!file?.blob) return nothing

  const own = await runsOf(drive, file)
  for await (const other of filesUnder(drive)) {
    if (other.path === file.path) continue
    const runs = await runsOf(drive, other)
    if (runs.some((run) => own.some((ownRun) => overlap(run, ownRun)))) return nothing
  }
  // By its blocks and not by its path, which may name another blob by now.
  const { core } = await drive.getBlobs()
  for (const { start, end } of own) await core.clear(start, end)
  return nothing && { blocks: own.reduce((sum, { start, end }) => sum + end - start, 0) }
}
